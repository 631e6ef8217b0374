package traefik

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/weirproject/weir/internal/typo"
	"github.com/weirproject/weir/policy/importer/internal/draft"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

const (
	forwardedFor = "header.x-forwarded-for"
	maxDepth     = 100
)

var limitingPlugin = regexp.MustCompile(`(?i)limit|quota|throttl`)

// limit returns what a middleware limits, without its routers, or nil.
func (b *builder) limit(m *middleware) *draft.Limit {
	if has(m.spec, "inFlightReq") {
		b.problems.Warnf(m.at, "inFlightReq middleware %q is not imported: forward auth never learns that a request has ended", m.name)
	}
	for _, plugin := range m.spec.Get("plugin").Entries() {
		if limitingPlugin.MatchString(plugin.Key) {
			b.problems.Warnf(plugin.At, "plugin %q of middleware %q is not imported", plugin.Key, m.name)
		}
	}
	for _, kind := range m.spec.Entries() {
		if limitingPlugin.MatchString(kind.Key) && !strings.EqualFold(kind.Key, "rateLimit") {
			b.problems.Warnf(kind.At, "%.64q is not imported%s", kind.Key, typo.DidYouMean(kind.Key, []string{"rateLimit"}))
		}
	}
	options := m.spec.Get("rateLimit")
	b.warnOfUnknown(options, "average", "period", "burst", "sourceCriterion", "redis")
	for _, name := range []string{"average", "period", "burst", "sourceCriterion"} {
		if n := firstUnresolved(options.Get(name)); n != nil {
			b.problems.Warnf(n.At, "middleware %q is not imported: %.64q is a variable with no default or an unrendered template; import the rendered file", m.name, n.Value)
			return nil
		}
	}
	average := b.whole(options.Get("average"), draft.MaxAmount)
	if average <= 0 {
		if options.Entries() != nil && options.Get("average") == nil {
			b.problems.Warnf(options.At, "middleware %q has no average, so it limits nothing, in Traefik too", m.name)
		}
		return nil
	}
	period := b.duration(options.Get("period"))
	if period == 0 {
		period = time.Second
	}
	key := b.key(m, options.Get("sourceCriterion"))
	if key == "" {
		return nil
	}
	l := &draft.Limit{
		Comment: draft.Origin(m.at, "middleware "+m.name), Name: b.names.Unique(m.name),
		Per: draft.Per(key), OnMissing: "share",
		Rate: draft.Rate(float64(average), period), Burst: max(b.whole(options.Get("burst"), draft.MaxAmount), 1),
	}
	hold := time.Second / 2
	if perSecond := float64(average) / period.Seconds(); perSecond >= 1 {
		hold = time.Duration(float64(hold) / math.Floor(perSecond))
	}
	if hold >= time.Microsecond {
		l.MaxDelay = draft.Duration(hold)
	}
	if redis := options.Get("redis"); redis == nil || strings.EqualFold(redis.Value, "false") {
		l.Sharing = "local"
	} else {
		l.OnFailure = "refuse"
		b.addRedis(redis)
	}
	return l
}

// key returns the attribute that a source criterion counts by, or "" if it names several.
func (b *builder) key(m *middleware, criterion *source.Node) string {
	b.warnOfUnknown(criterion, "ipStrategy", "requestHeaderName", "requestHost")
	strategy, header := criterion.Get("ipStrategy"), criterion.Get("requestHeaderName")
	byHeader, byHost := header.Text() != "", criterion.Get("requestHost").Bool(false, b.problems)
	switch {
	case byHeader && byHost || strategy != nil && (byHeader || byHost):
		b.problems.Errorf(criterion.At, "middleware %q may set only one of ipStrategy, requestHeaderName and requestHost", m.name)
		return ""
	case byHost:
		// The header keeps its port, as Traefik's key does.
		return b.policy.Derive("request_host", draft.Attribute{From: draft.Texts{"header.host", "host"}})
	case byHeader:
		if !draft.IsToken(header.Value) {
			b.problems.Errorf(header.At, "%.64q is not a header's name", header.Value)
		}
		return "header." + strings.ToLower(header.Value)
	}
	return b.address(m, strategy)
}

func (b *builder) address(m *middleware, strategy *source.Node) string {
	b.warnOfUnknown(strategy, "depth", "excludedIPs", "ipv6Subnet")
	a := draft.Attribute{From: draft.Texts{forwardedFor}, Depth: int(max(b.whole(strategy.Get("depth"), maxDepth), 0))}
	if a.Depth == 0 {
		a.Exclude = texts(strategy.Get("excludedIPs"))
	}
	if i := slices.IndexFunc(a.Exclude, func(text string) bool { return !draft.IsRange(text) }); i >= 0 {
		b.problems.Errorf(strategy.Get("excludedIPs").At, "%.64q is not an address or a range", a.Exclude[i])
	}
	if subnet := strategy.Get("ipv6Subnet"); subnet != nil {
		if bits := b.whole(subnet, draft.MaxAmount); bits < 0 || bits > 128 || len(a.Exclude) > 0 {
			b.problems.Warnf(subnet.At, "ipv6Subnet is ignored outside 0 to 128, and beside excludedIPs")
		} else {
			a.IPv6Prefix = new(int(bits))
		}
	}
	switch {
	case a.Depth > 0 || len(a.Exclude) > 0:
		b.problems.Warnf(strategy.At, "middleware %q reads X-Forwarded-For, to which Traefik's forwardAuth adds its own peer: "+
			"behind it, set trustForwardHeader, and add 1 to depth or that peer to exclude", m.name)
	case a.IPv6Prefix == nil:
		return "remote_address"
	default:
		a.From = draft.Texts{"remote_address"}
	}
	return b.policy.Derive("client_ip", a)
}

func (b *builder) whole(n *source.Node, most float64) int64 {
	x := n.Number(0, b.problems)
	if x != math.Trunc(x) || x > most {
		b.problems.Errorf(n.At, "%s must be a whole number up to %.0f, found %.64q", n.Key, most, n.Value)
		return 0
	}
	return int64(max(x, -1))
}

// duration reads a Go duration or a number of seconds. An absent one is 0.
func (b *builder) duration(n *source.Node) time.Duration {
	if n == nil {
		return 0
	}
	d, ok := n.Duration()
	if seconds, err := strconv.ParseFloat(strings.TrimSpace(n.Value), 64); err == nil && math.Abs(seconds) <= draft.MaxPeriod.Seconds() {
		d, ok = time.Duration(seconds*float64(time.Second)), true
	}
	if !ok || d < 0 || d > draft.MaxPeriod {
		b.problems.Errorf(n.At, "%s must be a number of seconds or a duration such as 1m, from 0 to 100 years; found %.64q", n.Key, n.Value)
		return 0
	}
	return d
}

func (b *builder) warnOfUnknown(n *source.Node, known ...string) {
	if n != nil && n.Kind != source.Map && !strings.EqualFold(n.Value, "true") {
		b.problems.Errorf(n.At, "%s must hold options such as %s", n.Key, known[0])
	}
	n.WarnOfUnknown(b.problems, known...)
}

func firstUnresolved(n *source.Node) *source.Node {
	if n == nil || source.Unresolved(n.Value) {
		return n
	}
	for _, child := range n.Children {
		if found := firstUnresolved(child); found != nil {
			return found
		}
	}
	return nil
}
