package traefik

import (
	"cmp"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

// An endpoint with anything more than a host and a port might hold a password.
var plainEndpoint = regexp.MustCompile(`^([\w.-]+|\[[0-9A-Fa-f:.]+\])(:\d+)?$`)

// addRedis shows a middleware's Redis as a flag, without its secrets.
func (b *builder) addRedis(redis *source.Node) {
	b.warnOfUnknown(redis, "endpoints", "username", "password", "secret", "db", "tls",
		"poolSize", "minIdleConns", "maxActiveConns", "readTimeout", "writeTimeout", "dialTimeout")
	b.warnOfUnknown(redis.Get("tls"), "ca", "cert", "key", "insecureSkipVerify", "caSecret", "certSecret", "caOptional")
	setting := func(path ...string) *source.Node {
		n := redis.Get(path...)
		if firstUnresolved(n) != nil {
			b.problems.Warnf(n.At, "Redis setting %s is a variable with no default or an unrendered template; complete --redis yourself", n.Key)
			return nil
		}
		return n
	}

	hosts := texts(setting("endpoints"))
	for i, host := range hosts {
		if !plainEndpoint.MatchString(host) {
			b.problems.Warnf(redis.Get("endpoints").At, "Redis endpoint %d is not HOST:PORT; complete --redis yourself", i+1)
			hosts[i] = "HOST"
		}
	}
	absent := "127.0.0.1:6379"
	if firstUnresolved(redis.Get("endpoints")) != nil {
		absent = "HOST"
	}
	address := "://" + cmp.Or(strings.Join(hosts, ","), absent)
	if db := b.whole(setting("db"), maxAmount); db > 0 && len(hosts) > 1 {
		b.problems.Warnf(redis.Get("db").At, "db is ignored: several endpoints are a cluster, which has only database 0")
	} else if db > 0 {
		address += "/" + strconv.FormatInt(db, 10)
	}

	query := url.Values{}
	for _, o := range [][2]string{{"poolSize", "pool_size"}, {"minIdleConns", "min_idle_conns"}, {"maxActiveConns", "max_active_conns"}} {
		if n := b.whole(setting(o[0]), maxAmount); n > 0 {
			query.Set(o[1], strconv.FormatInt(n, 10))
		}
	}
	for _, step := range []string{"dial", "read", "write"} {
		if n := setting(step + "Timeout"); n != nil {
			if d := b.duration(n); d > 0 {
				query.Set(step+"_timeout", d.String())
			} else {
				b.problems.Warnf(n.At, "Weir's Redis timeouts cannot be turned off; the default is used")
			}
		}
	}
	var secrets []string
	for _, o := range []struct {
		option       string
		path, secret *source.Node
	}{
		{"credentials_file", nil, cmp.Or(redis.Get("password"), redis.Get("username"), redis.Get("secret"))},
		{"tls_ca", setting("tls", "ca"), redis.Get("tls", "caSecret")},
		{"tls_cert", setting("tls", "cert"), redis.Get("tls", "certSecret")},
		{"tls_key", setting("tls", "key"), redis.Get("tls", "certSecret")},
	} {
		// Traefik takes PEM text in place of a path.
		if path := o.path.Text(); o.secret.Text() != "" || strings.Contains(path, "-----") || strings.Contains(path, "\n") {
			secrets = append(secrets, o.option)
			query.Set(o.option, "FILE")
		} else if path != "" {
			query.Set(o.option, path)
		}
	}
	if len(secrets) > 0 {
		b.problems.Warnf(redis.At, "Redis secrets are not copied; in --redis, name a FILE for %s", strings.Join(secrets, ", "))
	}
	if setting("tls", "insecureSkipVerify").Bool(false, b.problems) {
		query.Set("skip_verify", "true")
	}
	if redis.Get("tls") != nil {
		address = "s" + address
	}
	if len(query) > 0 {
		address += "?" + strings.ReplaceAll(query.Encode(), "%2F", "/")
	}

	if flag := "--redis 'redis" + address + "'"; len(b.policy.Flags) == 0 {
		b.policy.Flags = []string{flag}
	} else if flag != b.policy.Flags[0] {
		b.problems.Warnf(redis.At, "this limit will count in the first middleware's Redis; to keep it apart, give it a store and pass --store NAME='redis%s'", draft.Printable(address))
	}
}
