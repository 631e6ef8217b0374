package decide

import (
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/server/internal/traffic"
)

// Traffic is what operators can see of a replica's latest requests.
type Traffic struct {
	Ranking  *traffic.Ranking
	Refusals *traffic.Refusals
	Feed     traffic.Feed
}

func newTraffic(now time.Time) *Traffic {
	return &Traffic{Ranking: traffic.NewRanking(now), Refusals: traffic.NewRefusals(now)}
}

// Traffic returns the decider's record of its latest requests.
func (d *Decider) Traffic() *Traffic { return d.traffic }

// EventKindNames returns the name of every kind of event.
func EventKindNames() []string {
	names := make([]string, eventKinds)
	for kind := range eventKinds {
		names[kind] = kind.String()
	}
	return names
}

// A scene is where the attributes of a decided request can be found.
type scene struct {
	domain      *policy.Domain
	descriptors []policy.Descriptor
	resolution  *policy.Resolution
	// stale is set if resolution has been used for another request since.
	stale bool
}

func (s *scene) resolved() *policy.Resolution {
	if s.stale {
		s.domain.Resolve(s.descriptors, s.resolution)
		s.stale = false
	}
	return s.resolution
}

// witness notes a request that has its verdict. Under load it passes over nearly all.
func (t *Traffic) witness(at time.Time, s scene, v *Verdict) {
	if weight := t.Ranking.Sample(at, v.Allowed); weight > 0 {
		if caller := s.domain.Caller(s.resolved()); caller.Value != "" {
			t.Ranking.Add(at, s.domain.Name(), caller, v.Allowed, weight)
		}
	}
	for i, limit := range v.resolution.Limits {
		hit := &v.resolution.Hits[i]
		if !eventful(&hit.Result) {
			continue
		}
		if keep := hit.Result.Refused && t.Refusals.Sample(at); keep || t.Feed.Watched() {
			facts := s.domain.AppendFacts(make([]policy.Fact, 0, 8), s.descriptors, s.resolved(), hit.Key.ID)
			source := eventSource{limitID: limitID{s.domain.Name(), limit.Name}, quota: limit.Quota, shadow: limit.Shadow}
			t.tell(at, &source, &hit.Result, facts, keep)
		}
	}
}

// witnessRefusal notes one in a domain in envoyproxy/ratelimit's format.
func (t *Traffic) witnessRefusal(at time.Time, source *eventSource, result *limiter.Result) {
	if keep := t.Refusals.Sample(at); keep || t.Feed.Watched() {
		t.tell(at, source, result, nil, keep)
	}
}

func (t *Traffic) tell(at time.Time, source *eventSource, r *limiter.Result, facts []policy.Fact, keep bool) {
	e := traffic.Event{
		Time: at, Domain: source.domain, Limit: source.limit, Shadow: source.shadow,
		Capacity: r.Capacity, Used: r.Used, RetryAfter: r.RetryAfter,
	}
	if len(facts) > 0 {
		e.Describe(facts[0], facts[1:])
	}
	for kind := range eventKinds {
		if !kind.happened(r, source.quota) {
			continue
		}
		e.Kind = kind.String()
		if keep && (kind == Refused || kind == QuotaSpent) {
			t.Refusals.Add(&e)
		}
		t.Feed.Publish(&e)
	}
}
