package krakend

import (
	"cmp"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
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
		plain := draft.Slug(name, "-")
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

// poolOptions have the same names in a pool and in a URL.
var poolOptions = []string{"pool_size", "min_idle_conns", "max_active_conns", "dial_timeout", "read_timeout", "write_timeout"}

// redisURL says where a pool is, without its credentials.
func (im *importer) redisURL(pool *source.Node) string {
	var server draft.Redis
	var left []string
	for _, field := range pool.Entries() {
		switch key := strings.ToLower(field.Key); {
		case key == "name" || source.IsComment(key):
		case key == "address" || key == "addresses" || key == "host":
			for _, item := range field.Items() {
				server.AddHost(item.Text(), item.At, im.problems)
			}
		case key == "db":
			server.DB = int64(field.Number(0, im.problems))
		case slices.Contains(poolOptions, key):
			server.Set(key, field.Text())
		case key == "tls" && field.Kind != source.Null && field.Text() != "false":
			if server.TLS = true; len(field.Children) > 0 {
				left = append(left, key)
			}
		default:
			left = append(left, key)
		}
	}
	if left != nil {
		im.problems.Warnf(pool.At, "not carried over from this Redis pool: %.200s; add what is needed to its URL", strings.Join(left, ", "))
	}
	return server.Argument()
}
