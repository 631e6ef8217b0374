package tyk

import (
	"cmp"
	"net"

	"github.com/weirproject/weir/policy/importer/internal/draft"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

type algorithm uint8

const (
	distributed algorithm = iota
	fixedWindow
	sentinel
	slidingLog
)

const defaultDRLThreshold = 5

// A gateway holds the settings of tyk.conf that bear on limits.
type gateway struct {
	known                              bool
	algorithm                          algorithm
	drlThreshold                       float64
	smoothing                          bool
	anchorStart, anchorEnd, ignoreCase bool
}

func (im *importer) readGateway() {
	g := &im.gateway
	g.drlThreshold = defaultDRLThreshold
	if len(im.gateways) == 0 {
		return
	}
	for _, other := range im.gateways[1:] {
		im.warnf(other.At, "only the first gateway file is read; this one is left out")
	}
	n := im.gateways[0]
	switch {
	case im.isSet(n, "enable_fixed_window_rate_limiter"):
		g.algorithm = fixedWindow
	case im.isSet(n, "enable_sentinel_rate_limiter"):
		g.algorithm = sentinel
	case im.isSet(n, "enable_redis_rolling_limiter"):
		g.algorithm = slidingLog
	}
	if threshold := im.number(n, "drl_threshold"); threshold > 0 {
		g.drlThreshold = min(threshold, draft.MaxAmount)
	}
	g.known, g.smoothing, g.ignoreCase = true, im.isSet(n, "enable_rate_limit_smoothing"), im.isSet(n, "ignore_endpoint_case")
	g.anchorStart = im.isSet(n, "http_server_options", "enable_path_prefix_matching")
	g.anchorEnd = im.isSet(n, "http_server_options", "enable_path_suffix_matching")

	im.out.Flags = append(im.out.Flags, "--rate-limit-headers x-ratelimit")
	if storage := n.Get("storage"); storage != nil {
		im.addRedis(storage)
	}
	if im.isSet(n, "enforce_org_quotas") {
		im.warnf(n.Get("enforce_org_quotas").At, "organisation quotas are not carried over; add a limit for all callers")
	}
}

func (im *importer) addRedis(storage *source.Node) {
	var hosts []string
	for _, address := range storage.Get("addrs").Items() {
		hosts = append(hosts, address.Text())
	}
	if len(hosts) == 0 {
		for _, host := range storage.Get("hosts").Entries() {
			hosts = append(hosts, net.JoinHostPort(host.Key, host.Text()))
		}
	}
	if len(hosts) == 0 {
		hosts = []string{net.JoinHostPort(cmp.Or(storage.Get("host").Text(), "localhost"), cmp.Or(storage.Get("port").Text(), "6379"))}
	}
	server := draft.Redis{TLS: im.isSet(storage, "use_ssl"), DB: int64(im.number(storage, "database"))}
	for _, host := range hosts {
		server.AddHost(host, storage.At, im.problems)
	}
	server.Set("master_name", storage.Get("master_name").Text())
	if server.TLS {
		for field, option := range map[string]string{"ca_file": "tls_ca", "cert_file": "tls_cert", "key_file": "tls_key"} {
			server.Set(option, storage.Get(field).Text())
		}
		if im.isSet(storage, "ssl_insecure_skip_verify") {
			server.Set("skip_verify", "true")
		}
	}
	im.out.Flags = append(im.out.Flags, "--redis "+server.Argument())
	for _, field := range []string{"username", "password", "sentinel_password"} {
		if n := storage.Get(field); n.Text() != "" {
			im.warnf(n.At, "Redis's %s is not copied; add it to the --redis URL", field)
		}
	}
}
