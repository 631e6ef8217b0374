package ferron

import (
	"cmp"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/weirproject/weir/internal/typo"
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/importer/internal/draft"
)

const (
	maxAmount  = draft.MaxAmount / 2 // A capacity is the sum of two.
	maxSeconds = int64(draft.MaxPeriod / time.Second)
	// throttleHold stands in for Ferron's hold, which has no setting.
	throttleHold = "10s"
)

var (
	settings  = []string{"rate", "burst", "key", "window", "deny_status", "bucket_ttl", "max_buckets", "zone", "throttle"}
	headerKey = regexp.MustCompile(`^request\.(header\.[\w.-]+)$`)
)

// A rule is a limit in its place.
type rule struct {
	at    diag.Position
	limit draft.Limit
	scope scope
	zone  string
	// A rule of Ferron 2 replaces the outer ones, and may do so only to switch them off.
	kdl, off bool
}

// rateLimit reads a block of Ferron 3. It returns nil for one that yields no limit.
func (im *importer) rateLimit(d *directive) *rule {
	values, complete := im.readSettings(d)
	_, hasRate := values["rate"]
	switch _, hasZone := values["zone"]; {
	case !complete, hasZone && len(values) == 1: // The latter only declares a zone.
		return nil
	case !hasRate:
		im.problems.Errorf(d.at, "rate_limit needs a block with a rate")
		return nil
	}
	rate := im.integer(values["rate"], 1, 1, maxAmount)
	im.integer(values["window"], 0, 1, maxAmount) // Ferron checks it, and never uses it.
	r := newRule(d, rate, rate+im.integer(values["burst"], 0, 0, maxAmount))
	r.zone = values["zone"].text
	r.limit.MaxKeys = im.integer(values["max_buckets"], 100_000, 1, maxAmount)
	r.limit.IdleTTL = draft.Duration(time.Duration(min(im.integer(values["bucket_ttl"], 600, 1, maxAmount), maxSeconds)) * time.Second)
	switch key := values["key"]; {
	case key.name == "", key.text == "remote_address":
	case key.text == "uri":
		r.limit.Per = draft.Per("path")
	case headerKey.MatchString(key.text):
		r.limit.Per = draft.Per(strings.ToLower(strings.TrimPrefix(key.text, "request.")))
	default:
		im.problems.Errorf(key.at, "key must be remote_address, uri or request.header.NAME, found %.64q", key.spelt)
	}
	switch status := im.integer(values["deny_status"], 429, 100, 599); {
	case status < 300:
		im.problems.Warnf(values["deny_status"].at, "deny_status %d becomes 429, as a proxy would not take it for a refusal", status)
	case status != 429:
		r.limit.Status = int(status)
	}
	switch throttle := values["throttle"]; {
	case throttle.name == "", isFalse(throttle.text):
	case strings.EqualFold(throttle.text, "true"):
		r.limit.MaxDelay = throttleHold
		im.problems.Warnf(throttle.at, "throttle becomes max_delay: %s; a request that would wait longer is refused", throttleHold)
	default:
		im.problems.Errorf(throttle.at, "throttle must be true or false, found %.64q", throttle.spelt)
	}
	return r
}

// limit reads a directive of Ferron 2, whose burst is the whole capacity.
func (im *importer) limit(d *directive) *rule {
	if !d.kdl {
		im.problems.Warnf(d.at, "limit is left out: it belongs to Ferron 2, whose files end in .kdl")
		return nil
	}
	values := map[string]value{}
	for name, w := range d.properties {
		if values[name] = (value{d.at, name, w.text, w.text}); name != "rate" && name != "burst" {
			im.problems.Warnf(d.at, "limit's property %.64q is unknown, and left out", name)
		}
	}
	rate := im.integer(values["rate"], 25, 1, maxAmount/5)
	r := newRule(d, rate, im.integer(values["burst"], 5*rate, 1, maxAmount))
	r.kdl, r.off = true, isFalse(d.word(1))
	return r
}

func newRule(d *directive, rate, capacity int64) *rule {
	r := &rule{at: d.at, limit: draft.Limit{
		Comment: draft.Origin(d.at, d.name()),
		Per:     draft.Per("remote_address"),
		Rate:    draft.Rate(float64(rate), time.Second),
		Sharing: "local",
	}}
	if capacity != rate {
		r.limit.Burst = capacity
	}
	return r
}

// A value is a setting, or zero for an absent one. Messages show it as spelt, so that they
// never show the environment.
type value struct {
	at                diag.Position
	name, text, spelt string
}

func (im *importer) readSettings(d *directive) (values map[string]value, complete bool) {
	values, complete = map[string]value{}, true
	for _, s := range d.block {
		name, spelt := s.name(), s.word(1)
		if name == "throttle" {
			spelt = cmp.Or(spelt, "true")
		}
		text, known := interpolate(spelt)
		switch _, repeated := values[name]; {
		case !slices.Contains(settings, name):
			im.problems.Errorf(s.at, "unknown directive %.64q in rate_limit%s", name, typo.DidYouMean(name, settings))
			complete = false
		case spelt == "" || len(s.words) > 2:
			im.problems.Errorf(s.at, "%s takes one value", name)
			complete = false
		case repeated:
			im.problems.Warnf(s.at, "%s is set twice; the first counts", name)
		case !known:
			im.problems.Warnf(s.at, "this limit is left out: %.64q is not set in the environment", spelt)
			complete = false
		default:
			if values[name] = (value{s.at, name, text, spelt}); text != spelt {
				im.problems.Warnf(s.at, "%.64q is fixed at the value that it has now", spelt)
			}
		}
	}
	return values, complete
}

// interpolate fills in {{env.NAME}}, and reports whether no placeholder is left.
func interpolate(text string) (filled string, known bool) {
	known = true
	filled = placeholder.ReplaceAllStringFunc(text, func(match string) string {
		name, isEnv := strings.CutPrefix(strings.Trim(match, "{ }"), "env.")
		if set, ok := os.LookupEnv(name); ok && isEnv {
			return set
		}
		known = false
		return match
	})
	return filled, known
}

func (im *importer) integer(v value, absent, least, most int64) int64 {
	if v.name == "" {
		return absent
	}
	n, err := strconv.ParseInt(strings.ReplaceAll(strings.TrimSpace(v.text), "_", ""), 10, 64)
	if err != nil || n < least || n > most {
		im.problems.Errorf(v.at, "%s must be a whole number from %d to %d, found %.64q", v.name, least, most, v.spelt)
		return absent
	}
	return n
}

func isFalse(text string) bool {
	text = strings.ToLower(strings.TrimPrefix(text, "#"))
	return text == "false" || text == "null"
}

// groupByZone gathers the rules that share buckets: those of one zone whose settings agree.
func (im *importer) groupByZone() (groups [][]*rule) {
	type table struct {
		zone, key, rate, ttl, hold string
		burst, size                int64
		status                     int
	}
	tables, zones := map[table]int{}, map[[2]string]bool{}
	for _, r := range im.rules {
		l := &r.limit
		t := table{r.zone, (*l.Per)[0], l.Rate, l.IdleTTL, l.MaxDelay, l.Burst, l.MaxKeys, l.Status}
		if i, seen := tables[t]; seen && r.zone != "" {
			groups[i] = append(groups[i], r)
			continue
		}
		zone := [2]string{r.zone, t.key}
		if r.zone != "" && zones[zone] {
			im.problems.Warnf(r.at, "this limit has buckets of its own, as its settings differ from another's in zone %.64q", r.zone)
		}
		tables[t], zones[zone], groups = len(groups), true, append(groups, []*rule{r})
	}
	return groups
}

// withoutOverrides narrows a rule of Ferron 2 to the requests that no inner rule takes.
func (im *importer) withoutOverrides(r *rule, terms []term) (_ []term, reachable bool) {
	var hosts []string
	for _, inner := range im.rules[:slices.Index(im.rules, r)] {
		if !inner.kdl || inner.scope.disjoint(r.scope) {
			continue
		}
		switch extra := inner.scope.beyond(r.scope); {
		case len(extra) == 0:
			if !r.off {
				im.problems.Warnf(r.at, "this limit is left out: the one at %s takes all its requests", inner.at)
			}
			return nil, false
		case inner.scope.depth == 0:
			hosts = append(hosts, inner.scope.hosts...)
		default:
			terms = append(terms, not(extra))
		}
	}
	if len(hosts) > 0 {
		terms = slices.Insert(terms, 0, not([]term{hostTerm(hosts)}))
	}
	return terms, true
}

// innermostFirst orders rules as Ferron consults them. Ferron 2 chooses a host before all else.
func innermostFirst(a, b *rule) int {
	byHost := b.scope.hostRank - a.scope.hostRank
	if a.kdl && b.kdl && byHost != 0 {
		return byHost
	}
	return cmp.Or(b.scope.depth-a.scope.depth, len(b.scope.path)-len(a.scope.path), byHost)
}
