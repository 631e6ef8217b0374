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
	if req.Mode == limiter.Reset {
		return f.reset(ctx, req)
	}
	if f.wary() {
		if allowed, decided := f.decideWarily(req); decided {
			return allowed, nil
		}
	}
	clearResults(req.Hits)
	allowed, err := f.shared.Decide(ctx, req)
	if err != nil {
		return f.standIn(ctx, req, err)
	}
	return allowed, nil
}

func (f *fallback) DecideAll(ctx context.Context, decisions []limiter.Decision) {
	if f.wary() {
		var all sync.WaitGroup
		for i := range decisions {
			d := &decisions[i]
			all.Go(func() { d.Allowed, d.Err = f.Decide(ctx, d.Request) })
		}
		all.Wait()
		return
	}
	for i := range decisions {
		clearResults(decisions[i].Hits)
	}
	limiter.DecideAll(ctx, f.shared, decisions)
	for i := range decisions {
		if d := &decisions[i]; d.Err != nil {
			d.Allowed, d.Err = f.standIn(ctx, d.Request, d.Err)
		}
	}
}

// clearResults keeps an earlier try's results from passing for what a failing store last knew.
func clearResults(hits []limiter.Hit) {
	for i := range hits {
		hits[i].Result = limiter.Result{}
	}
}

func (f *fallback) wary() bool {
	until := f.waryUntil.Load()
	return until != 0 && f.now().UnixMicro() < until
}

// reset also forgets what an outage left of the buckets.
func (f *fallback) reset(ctx context.Context, req limiter.Request) (bool, error) {
	allowed, err := f.shared.Decide(ctx, req)
	f.mu.Lock()
	defer f.mu.Unlock()
	for i := range req.Hits {
		if s := f.standIns.byKey[req.Hits[i].Key.ID]; s != nil && err == nil {
			s.debt, s.seeded = step.State{}, false
		}
	}
	return allowed, err
}

// standIn answers a request that the store failed with err.
func (f *fallback) standIn(ctx context.Context, req limiter.Request, err error) (bool, error) {
	if ctx.Err() != nil || req.Mode == limiter.Reset ||
		slices.ContainsFunc(req.Hits, func(h limiter.Hit) bool { return h.Limit.OnFailure == limiter.FailWithError }) {
		return false, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.failedAt = time.Now()
	f.startCatchingUpLocked()

	now, uncharged := f.now().UnixMicro(), errors.Is(err, limiter.ErrUncharged)
	allowed := f.answerLocked(req, uncharged, now)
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
	if s.seeded && s.limit.Algorithm != limiter.Slots && now-s.seededAt >= longOutage.Microseconds() {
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
		if uncharged && req.Mode != limiter.DryRun && step.Charged(h, allowed) && h.Limit.Algorithm != limiter.Slots {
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
			hit := limiter.Hit{Key: h.Key, Limit: own, Cost: h.Cost}
			if l.Algorithm == limiter.Slots { // Other receipts are for the store's windows.
				hit.Receipt = h.Receipt
			}
			split.add(hit, i)
		case l.OnFailure == limiter.FailOpen, h.Cost < 0:
			h.Result = limiter.Result{Capacity: l.Capacity(), Remaining: l.Capacity(), Receipt: h.Receipt}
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
