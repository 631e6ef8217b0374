// Package step holds the counting rules as pure functions of a bucket's state, a
// limit, a cost and the time. Times are microseconds since the Unix epoch.
//
// The Redis script repeats the rules that change state, file for file, and
// property tests hold the two to the same results.
package step

import (
	"time"

	"github.com/weirproject/weir/limiter"
)

// State is what a bucket remembers. The zero value is an unused bucket. Each
// algorithm says what the fields mean to it.
type State struct {
	Used, Stamp, Carry int64
}

// A Bucket is a state under decision.
type Bucket struct {
	State
	// Changed is set once the state has to be stored.
	Changed bool
}

// An algorithm is one way of counting. All methods but advance take a state that
// has been advanced to now.
type algorithm interface {
	// advance gives back what the passing of time renews.
	advance(s State, l *limiter.Limit, now int64) State
	// add spends the hit's cost, or refunds it.
	add(s State, h *limiter.Hit) State
	// wait is the time until at most level is used.
	wait(s State, l *limiter.Limit, level, now int64) int64
	// reset is the time until the state is as good as unused.
	reset(s State, l *limiter.Limit, now int64) int64
}

var algorithms = [...]algorithm{
	limiter.TokenBucket: tokenBucket{},
	limiter.FixedWindow: fixedWindow{},
}

// Decide judges req against buckets, which are parallel to its hits. It updates
// them, fills in the hits' results and reports whether the request may pass.
func Decide(req limiter.Request, buckets []Bucket, now int64) (allowed bool) {
	allowed = req.Mode != limiter.Vetoed
	for i := range req.Hits {
		h, b := &req.Hits[i], &buckets[i]
		b.State = algorithms[h.Limit.Algorithm].advance(b.State, h.Limit, now)
		h.Result = limiter.Result{Refused: h.Cost >= 0 && need(h) > h.Limit.Capacity()-b.Used}
		if h.Result.Refused && !h.Limit.Shadow {
			allowed = false
		}
	}
	for i := range req.Hits {
		h, b := &req.Hits[i], &buckets[i]
		if req.Mode != limiter.DryRun && charged(h, allowed) {
			next := algorithms[h.Limit.Algorithm].add(b.State, h)
			b.State, b.Changed = next, b.Changed || next.Used != b.Used
		}
		describe(h, b.State, now)
	}
	return allowed
}

// Record spends or refunds a hit that has been judged elsewhere, and fills in
// its result.
func Record(s State, h *limiter.Hit, now int64) State {
	a := algorithms[h.Limit.Algorithm]
	s = a.add(a.advance(s, h.Limit, now), h)
	h.Result = limiter.Result{}
	describe(h, s, now)
	return s
}

// Expiry is the time from which a state that was advanced to now can be forgotten.
func Expiry(s State, l *limiter.Limit, now int64) int64 {
	return now + algorithms[l.Algorithm].reset(s, l, now)
}

// need is the room that a hit must find in its bucket.
func need(h *limiter.Hit) int64 {
	return max(h.Cost, 1)
}

func charged(h *limiter.Hit, allowed bool) bool {
	if h.Result.Refused {
		return h.Limit.Charging != limiter.ChargeAllowed
	}
	return allowed || h.Limit.Charging == limiter.ChargeAlways
}

func describe(h *limiter.Hit, s State, now int64) {
	l, r := h.Limit, &h.Result
	a, capacity := algorithms[l.Algorithm], l.Capacity()
	r.Used, r.Remaining, r.Receipt = s.Used, max(capacity-s.Used, 0), limiter.Receipt(s.Stamp)
	r.ResetAfter = duration(a.reset(s, l, now))
	switch {
	case !r.Refused:
	case need(h) > capacity:
		r.RetryAfter = max(r.ResetAfter, l.Period)
	default:
		r.RetryAfter = duration(a.wait(s, l, capacity-need(h), now))
	}
}

func duration(micros int64) time.Duration {
	return time.Duration(min(micros, never)) * time.Microsecond
}
