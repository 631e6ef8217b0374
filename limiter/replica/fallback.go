package replica

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
)

const (
	longOutage = 100 * time.Millisecond
	// wariness outlasts the time in which all replicas find a store back and charge it.
	wariness = 250 * time.Millisecond
)

// A fallback answers by each limit's OnFailure when a shared store cannot, and
// charges the store later for what it has missed.
type fallback struct {
	shared   limiter.Store
	replicas func() int64
	now      func() time.Time

	// waryUntil is the latest of the stand-ins'.
	waryUntil atomic.Int64

	mu       sync.Mutex
	standIns standIns
	// failedAt is when the store last failed, by the real clock.
	failedAt time.Time
	// stopCatchingUp is nil unless catchUp runs.
	stopCatchingUp context.CancelFunc
	catchingUp     sync.WaitGroup
	closed         bool

	// Scratch space for one decision.
	split   part
	buckets []step.Bucket
}

func (f *fallback) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	if until := f.waryUntil.Load(); until != 0 && f.now().UnixMicro() < until {
		if allowed, decided := f.decideWarily(req); decided {
			return allowed, nil
		}
	}
	for i := range req.Hits {
		req.Hits[i].Result = limiter.Result{} // in case the store leaves it as it is
	}
	allowed, err := f.shared.Decide(ctx, req)
	if err == nil || ctx.Err() != nil ||
		slices.ContainsFunc(req.Hits, func(h limiter.Hit) bool { return h.Limit.OnFailure == limiter.FailWithError }) {
		return allowed, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.failedAt = time.Now()
	f.startCatchingUpLocked()

	now, uncharged := f.now().UnixMicro(), errors.Is(err, limiter.ErrUncharged)
	allowed = f.answerLocked(req, uncharged, now)
	for i := range req.Hits {
		if s := f.standIns.byKey[req.Hits[i].Key.ID]; s != nil && uncharged {
			f.noteFailureLocked(s, now)
		}
	}
	return allowed, nil
}

// noteFailureLocked makes a bucket wary if its store has been away for long. Replicas
// find the store back at different times, and the first must not spend again what the
// others have admitted and not yet charged.
func (f *fallback) noteFailureLocked(s *standIn, now int64) {
	if s.seeded && now-s.seededAt >= longOutage.Microseconds() {
		s.waryUntil = now + wariness.Microseconds()
		f.waryUntil.Store(s.waryUntil)
	}
}

// decideWarily keeps a request on its stand-ins, if it has all and one is wary.
func (f *fallback) decideWarily(req limiter.Request) (allowed, decided bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	now, wary := f.now().UnixMicro(), false
	for i := range req.Hits {
		h := &req.Hits[i]
		s := f.standIns.byKey[h.Key.ID]
		if s == nil || !s.seeded || h.Limit.OnFailure != limiter.FailSplit {
			return false, false
		}
		h.Result, wary = limiter.Result{Receipt: s.seen, Capacity: s.seenCapacity}, wary || now < s.waryUntil
	}
	if !wary || f.closed {
		return false, false
	}
	return f.answerLocked(req, true, now), true
}

// answerLocked decides a request and, unless it may have been charged, notes its debts.
func (f *fallback) answerLocked(req limiter.Request, uncharged bool, now int64) bool {
	replicas := f.replicas()
	allowed := f.decideLocked(req, replicas, now)
	for i := range req.Hits {
		h := &req.Hits[i]
		h.Result.Events |= limiter.StoreFailed
		if uncharged && req.Mode != limiter.DryRun && step.Charged(h, allowed) {
			f.standIns.owe(h, replicas, now)
		}
	}
	return allowed
}

// decideLocked judges hits whose results tell what the store last knew.
func (f *fallback) decideLocked(req limiter.Request, replicas, now int64) bool {
	split := &f.split
	split.reset()
	f.buckets = f.buckets[:0]
	passed := true
	for i := range req.Hits {
		h := &req.Hits[i]
		switch l := h.Limit; {
		case l.OnFailure == limiter.FailSplit, l.Amount == 0: // which needs no count to refuse
			own := split.keep(shareOfSeen(h, replicas))
			f.buckets = append(f.buckets, step.Bucket{State: f.standIns.share(h, own, replicas, now)})
			split.add(limiter.Hit{Key: h.Key, Limit: own, Cost: h.Cost}, i)
		case l.OnFailure == limiter.FailOpen, h.Cost < 0:
			h.Result = limiter.Result{Capacity: l.Capacity(), Remaining: l.Capacity()}
		default:
			h.Result = limiter.Result{Refused: true, Capacity: l.Capacity(), ResetAfter: retrySoon, RetryAfter: retrySoon}
			passed = passed && l.Shadow
		}
	}
	whole := req.Hits
	if req.Hits = split.hits; !passed && req.Mode == limiter.Spend {
		req.Mode = limiter.Vetoed
	}
	allowed := step.Decide(req, f.buckets, now)
	for i, b := range f.buckets {
		if b.Changed {
			f.standIns.of(&whole[split.places[i]]).share = b.State
		}
	}
	split.report(whole)
	return allowed && passed
}

// shareOfSeen is this replica's share of a hit's limit, with smoothing held where it
// was last seen.
func shareOfSeen(h *limiter.Hit, replicas int64) limiter.Limit {
	limit := *h.Limit
	if limit.Smoothing.Delay != 0 && h.Result.Capacity > 0 {
		limit.Amount, limit.Smoothing = h.Result.Capacity, limiter.Smoothing{}
	}
	return share(&limit, replicas)
}
