package krakend

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/source"
)

// maxStoreName leaves room for a suffix within the server's bound.
const maxStoreName = 50

// store returns the store for a namespace's pool. The first pool in use is the default
// one, so that a policy with one pool serves with or without Redis.
func (im *importer) store(n *source.Node) string {
	name := cmp.Or(n.Get("connection_pool"), n.Get("connection_name")).Text()
	if store, known := im.stores[name]; known {
		return store
	}
	pool := im.pool(name)
	if pool == nil {
		im.problems.Warnf(n.At, "no file declares the Redis pool %.64q, so its limits count in --redis", name)
		return ""
	}
	flag, store := "--redis ", ""
	if len(im.stores) > 0 {
		plain := notInName.ReplaceAllString(strings.ToLower(name), "-")
		store = im.storeNames.Unique(strings.Trim(plain[:min(len(plain), maxStoreName)], "-"))
		flag = "--store " + store + "="
	}
	im.stores[name], im.policy.Flags = store, append(im.policy.Flags, flag+im.redisURL(pool))
	return store
}

func (im *importer) pool(name string) *source.Node {
	for _, config := range im.services {
		for _, pool := range slices.Concat(config.Get("redis", "connection_pools").Items(), config.Get("redis", "clusters").Items()) {
			if pool.Get("name").Text() == name {
				return pool
			}
		}
	}
	return nil
}

// redisURL says where a pool is, without its credentials.
func (im *importer) redisURL(pool *source.Node) string {
	scheme, database := "redis", ""
	var hosts, left []string
	for _, field := range pool.Entries() {
		switch key := strings.ToLower(field.Key); {
		case key == "name" || isComment(key):
		case key == "address" || key == "addresses" || key == "host":
			for _, item := range field.Items() {
				address := item.Text()
				if strings.HasPrefix(address, "rediss://") {
					scheme = "rediss"
				}
				address = strings.TrimPrefix(strings.TrimPrefix(address, "rediss://"), "redis://")
				address, _, _ = strings.Cut(address[strings.LastIndex(address, "@")+1:], "?")
				hosts = append(hosts, address)
			}
		case key == "db":
			if db := field.Number(0, im.problems); db != 0 {
				database = fmt.Sprintf("/%.0f", db)
			}
		case key == "tls" && field.Kind != source.Null && field.Text() != "false":
			if scheme = "rediss"; len(field.Children) > 0 {
				left = append(left, key)
			}
		default:
			left = append(left, key)
		}
	}
	if left != nil {
		im.problems.Warnf(pool.At, "not carried over from this Redis pool: %.200s; add what is needed to its URL", strings.Join(left, ", "))
	}
	return scheme + "://" + strings.Join(hosts, ",") + database
}
