package traefik

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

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

	var server draft.Redis
	hosts := texts(setting("endpoints"))
	for _, host := range hosts {
		server.AddHost(host, redis.Get("endpoints").At, b.problems)
	}
	if n := firstUnresolved(redis.Get("endpoints")); n != nil {
		server.AddHost("HOST", n.At, b.problems)
	}
	if server.DB = b.whole(setting("db"), draft.MaxAmount); server.DB > 0 && len(hosts) > 1 {
		b.problems.Warnf(redis.Get("db").At, "db is ignored: several endpoints are a cluster, which has only database 0")
		server.DB = 0
	}
	for _, o := range [][2]string{{"poolSize", "pool_size"}, {"minIdleConns", "min_idle_conns"}, {"maxActiveConns", "max_active_conns"}} {
		if n := b.whole(setting(o[0]), draft.MaxAmount); n > 0 {
			server.Set(o[1], strconv.FormatInt(n, 10))
		}
	}
	for _, step := range []string{"dial", "read", "write"} {
		if n := setting(step + "Timeout"); n != nil {
			if d := b.duration(n); d > 0 {
				server.Set(step+"_timeout", d.String())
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
			server.Set(o.option, "FILE")
		} else {
			server.Set(o.option, path)
		}
	}
	if len(secrets) > 0 {
		b.problems.Warnf(redis.At, "Redis secrets are not copied; in --redis, name a FILE for %s", strings.Join(secrets, ", "))
	}
	if setting("tls", "insecureSkipVerify").Bool(false, b.problems) {
		server.Set("skip_verify", "true")
	}
	server.TLS = server.TLS || redis.Get("tls") != nil

	if flag := "--redis " + server.Argument(); len(b.policy.Flags) == 0 {
		b.policy.Flags = []string{flag}
	} else if flag != b.policy.Flags[0] {
		b.problems.Warnf(redis.At, "this limit will count in the first middleware's Redis; to keep it apart, give it a store and pass --store NAME=%s", server.Argument())
	}
}
