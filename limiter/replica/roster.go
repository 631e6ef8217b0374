package replica

import (
	"container/list"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/weirproject/weir/limiter"
)

// tidyEvery is how often the rosters of limits that have gone quiet are looked at.
const tidyEvery = time.Minute

// rosters refuse a new key to a limit that tracks its MaxKeys already.
type rosters struct {
	next limiter.Store
	now  func() time.Time

	mu      sync.Mutex
	byLimit map[limiter.ID]*roster
	tidied  time.Time
}

// A roster is the keys that one limit tracks.
type roster struct {
	byKey  map[limiter.ID]*list.Element
	byIdle list.List // of *member, the longest idle first
	ttl    time.Duration
}

type member struct {
	key  limiter.ID
	seen time.Time
}

func newRosters(next limiter.Store, now func() time.Time) *rosters {
	return &rosters{next: next, now: now, byLimit: map[limiter.ID]*roster{}}
}

func (rs *rosters) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	if !slices.ContainsFunc(req.Hits, func(h limiter.Hit) bool { return h.Limit.MaxKeys > 0 }) {
		return rs.next.Decide(ctx, req)
	}
	tracked := newPart()
	defer tracked.release()
	passed := true
	for i := range req.Hits {
		h := &req.Hits[i]
		if h.Limit.MaxKeys == 0 || h.Cost < 0 || req.Mode == limiter.Reset || rs.admit(h, req.Mode) {
			tracked.add(*h, i)
			continue
		}
		h.Result = limiter.Result{
			Refused: true, Events: limiter.KeysFull, Capacity: h.Limit.Capacity(), ResetAfter: retrySoon, RetryAfter: retrySoon,
		}
		passed = passed && h.Limit.Shadow
	}
	return tracked.decide(ctx, rs.next, req, passed)
}

func (rs *rosters) admit(h *limiter.Hit, mode limiter.Mode) bool {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	now := rs.now()
	rs.tidyLocked(now)
	r := rs.byLimit[h.Limit.ID]
	if r == nil {
		r = &roster{byKey: map[limiter.ID]*list.Element{}}
		rs.byLimit[h.Limit.ID] = r
	}
	r.ttl = idleTTL(h.Limit)
	r.dropIdle(now)

	switch known := r.byKey[h.Key.ID]; {
	case known == nil && len(r.byKey) >= h.Limit.MaxKeys:
		return false
	case mode == limiter.DryRun:
	case known == nil:
		r.byKey[h.Key.ID] = r.byIdle.PushBack(&member{key: h.Key.ID, seen: now})
	default:
		known.Value.(*member).seen = now
		r.byIdle.MoveToBack(known)
	}
	return true
}

func (rs *rosters) tidyLocked(now time.Time) {
	if now.Sub(rs.tidied) < tidyEvery {
		return
	}
	rs.tidied = now
	for id, r := range rs.byLimit {
		if r.dropIdle(now); len(r.byKey) == 0 {
			delete(rs.byLimit, id)
		}
	}
}

func (r *roster) dropIdle(now time.Time) {
	for oldest := r.byIdle.Front(); oldest != nil && now.Sub(oldest.Value.(*member).seen) > r.ttl; oldest = r.byIdle.Front() {
		delete(r.byKey, r.byIdle.Remove(oldest).(*member).key)
	}
}

// idleTTL is how long a limit tracks a key that is not used.
func idleTTL(l *limiter.Limit) time.Duration {
	renewal := l.Period
	switch {
	case l.IdleTTL > 0:
		return l.IdleTTL
	case l.Window == limiter.Forever:
		return limiter.Never
	case l.Algorithm == limiter.SlidingWindow:
		renewal *= 2
	case l.Algorithm == limiter.TokenBucket && l.Amount > 0:
		renewal = time.Duration(min(float64(l.Period)*float64(l.Capacity())/float64(l.Amount), float64(limiter.Never)))
	}
	return max(renewal, l.BlockFor)
}
