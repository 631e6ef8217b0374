package krakend

import (
	"cmp"
	"math"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/weirproject/weir/policy/importer/internal/draft"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

// A site is where limits apply: the service, an endpoint, or a tier of either.
type site struct {
	// Limit has what its limits have in common.
	draft.Limit
	name string
	// endpoint is nil for the service.
	endpoint *endpoint
}

var (
	isLimiting     = regexp.MustCompile(`(?i)rate.?limit|quota`).MatchString
	version2Router = regexp.MustCompile(`^github[._]com/devopsfaith/krakend-ratelimit/(juju|rate)/router$`)
	knownFields    = []string{
		"max_rate", "capacity", "client_max_rate", "client_capacity", "every", "strategy", "key", "maxRate", "clientMaxRate",
		"connection_pool", "connection_name", "on_failure_allow", "num_shards", "cleanup_period", "cleanup_threads",
	}
)

// limits reads the namespaces of an extra_config.
func (im *importer) limits(config *source.Node, s site) (limits []draft.Limit) {
	own := "qos/ratelimit/router"
	if s.endpoint == nil {
		own = "qos/ratelimit/service"
	}
	for _, n := range config.Entries() {
		switch namespace := strings.ToLower(n.Key); {
		case source.IsComment(namespace) || config.Get(n.Key) != n:
		case namespace == own || s.endpoint != nil && version2Router.MatchString(namespace):
			limits = append(limits, im.buckets(n, s, false)...)
		case namespace == own+"/redis":
			limits = append(limits, im.buckets(n, s, true)...)
		case namespace == "qos/ratelimit/tiered":
			limits = append(limits, im.tiers(n, s)...)
		case isLimiting(namespace):
			im.problems.Warnf(n.At, "%.100q is not imported: the namespaces read here are %s, %[2]s/redis and qos/ratelimit/tiered", n.Key, own)
		case strings.HasPrefix(namespace, "plugin/"):
			for _, plugin := range n.Entries() {
				if isLimiting(plugin.Key) {
					im.problems.Warnf(plugin.At, "the plugin %.100q is not imported", plugin.Key)
				}
			}
		case n.Get("client_max_rate").Number(0, im.problems) > 0:
			im.problems.Warnf(n.At, "the client_max_rate of %.100q is not imported; write it as a limit per API key", n.Key)
		}
	}
	// Whichever namespace a client's limit is in, it refuses before a shared one.
	slices.SortStableFunc(limits, func(a, b draft.Limit) int { return cmp.Compare(a.Status, b.Status) })
	return limits
}

// buckets reads one namespace: a limit per client, then one that all callers share.
func (im *importer) buckets(n *source.Node, s site, inRedis bool) (limits []draft.Limit) {
	im.checkFields(n)
	every := im.every(n.Get("every"))
	sharedRate := im.amount(cmp.Or(n.Get("max_rate"), n.Get("maxRate")))
	clientRate := im.amount(cmp.Or(n.Get("client_max_rate"), n.Get("clientMaxRate")))
	if sharedRate == 0 && clientRate == 0 {
		im.problems.Warnf(n.At, "%s sets no rate, so it limits nothing", n.Key)
		return nil
	}
	if s.Comment = draft.Origin(n.At, n.Key); !inRedis {
		s.Sharing = "local"
	} else if s.Store, s.OnFailure = im.store(n), "refuse"; n.Get("on_failure_allow").Bool(false, im.problems) {
		s.OnFailure = "allow"
	}
	if clientRate > 0 {
		l, capacity := s.Limit, im.amount(n.Get("client_capacity"))
		size := setRate(&l, clientRate, every, capacity)
		if im.perClient(&l, n, s.endpoint) {
			l.Name = im.limitNames.Unique(s.name + " client")
			limits = append(limits, l)
			if capacity == 0 && size > 1 && sharedRate < every.Seconds() && n.Get("clientMaxRate") == nil {
				im.problems.Warnf(n.At, "client_capacity is taken as %d, the rate per second, as documented; KrakenD's open source gives 1 here", size)
			}
		}
	}
	if sharedRate > 0 {
		l := s.Limit
		l.Name, l.Status = im.limitNames.Unique(s.name+" shared"), http.StatusServiceUnavailable
		setRate(&l, sharedRate, every, im.amount(n.Get("capacity")))
		limits = append(limits, l)
	}
	return limits
}

func (im *importer) checkFields(n *source.Node) {
	if n.Kind != source.Map {
		im.problems.Errorf(n.At, "%s must be an object", n.Key)
	}
	n.WarnOfUnknown(im.problems, knownFields...)
}

// setRate returns the bucket's size, which by default is the rate per second.
func setRate(l *draft.Limit, rate float64, every time.Duration, capacity float64) int64 {
	perSecond := rate * float64(time.Second) / float64(every)
	size := max(math.Floor(cmp.Or(capacity, min(perSecond, draft.MaxAmount))), 1)
	if every%time.Microsecond != 0 { // A policy has no finer period.
		rate, every = perSecond, time.Second
	}
	if l.Rate = draft.Rate(rate, every); size != rate {
		l.Burst = int64(size)
	}
	return int64(size)
}

func (im *importer) amount(n *source.Node) float64 {
	if strings.Contains(n.Text(), "{{") {
		im.problems.Errorf(n.At, "%s is a template; %s", n.Key, renderFirst)
		return 1
	}
	x := n.Number(0, im.problems)
	if x > draft.MaxAmount {
		im.problems.Errorf(n.At, "%s must be at most 2^53", n.Key)
	} else if x < 0 {
		im.problems.Warnf(n.At, "%s is negative, and is taken as not set", n.Key)
	}
	return max(x, 0)
}

func (im *importer) every(n *source.Node) time.Duration {
	if n.Text() == "" {
		return time.Second
	}
	every, ok := n.Duration()
	if !ok || every <= 0 || every > draft.MaxPeriod {
		im.problems.Errorf(n.At, "every must be a duration such as 1s, 10m or 24h, found %.64q", n.Text())
		return time.Second
	}
	return every
}
