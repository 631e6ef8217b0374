package redisstore

import (
	"slices"
	"sync"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
)

const (
	// A slice is sized to last sliceAim, and goes back after sliceLife.
	sliceAim  = int64(150 * time.Millisecond / time.Microsecond)
	sliceLife = int64(200 * time.Millisecond / time.Microsecond)
	// minDemandSpan keeps a single batch from reading as an enormous rate.
	minDemandSpan = int64(10 * time.Millisecond / time.Microsecond)
	// A slice is at most 1/sliceShare of what the bucket has left, and Redis grants
	// it only if sliceReserve more like it would stay behind.
	sliceShare   = 16
	sliceReserve = 8
	// minSliceHits is the least that is worth a call.
	minSliceHits = 8
)

// A lease is this replica's prepaid part of one bucket.
//
// Hits on the bucket go to Redis only while the lease holds nothing and has no
// call in flight. So a replica never takes its own unspent tokens for usage, and
// on its own it answers as it would with no lease.
type lease struct {
	leases *leases
	key    limiter.Key
	limit  *limiter.Limit

	mu     sync.Mutex
	slices []*slice // oldest first
	// state is the bucket as it would be had only the spent tokens been charged.
	state step.State
	skew  int64
	// demand is the cost claimed since renewedAt; at renewBelow tokens, renew.
	demand, renewedAt, renewBelow int64
	// pending is closed when the call in flight ends. It is nil if there is none.
	pending chan struct{}
	ending  bool
}

// A slice is the tokens of one grant.
type slice struct {
	tokens, expires int64
	receipt         limiter.Receipt
}

// sliceSize is how much to prepay of a bucket from which demand was spent in span.
func sliceSize(demand float64, span, remaining int64) int64 {
	return int64(min(demand*float64(sliceAim)/float64(max(span, minDemandSpan)), float64(remaining/sliceShare)))
}

func (l *lease) claim(h *limiter.Hit, mode limiter.Mode) (claim, <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.leases.clock.now()
	if h.Cost < 0 || mode == limiter.Reset || h.Limit != l.limit && *h.Limit != *l.limit {
		l.ending = true
	}
	i := slices.IndexFunc(l.slices, func(s *slice) bool { return now < s.expires && s.tokens >= max(h.Cost, 1) })
	if l.ending || i < 0 {
		l.ending = l.ending || l.pending == nil
		l.tidyLocked(now)
		return claim{}, l.pending
	}

	from := l.slices[i]
	from.tokens -= h.Cost
	l.demand += h.Cost
	step.Record(&l.state, h, now+l.skew)
	if l.pending == nil && l.heldLocked() <= l.renewBelow {
		if size := sliceSize(float64(l.demand), now-l.renewedAt, h.Result.Remaining); size/max(h.Cost, 1) >= minSliceHits {
			l.renewLocked(size, now)
		}
	}
	return claim{lease: l, slice: from, hit: h}, nil
}

// heldLocked counts the unspent tokens. Renewing only when all of them come to a
// quarter of a slice keeps a lease under 5/64 of its bucket, the published bound.
func (l *lease) heldLocked() (tokens int64) {
	for _, s := range l.slices {
		tokens += s.tokens
	}
	return tokens
}

// renewLocked asks Redis for another slice.
func (l *lease) renewLocked(size, now int64) {
	l.demand, l.renewedAt = 0, now
	guard := *l.limit
	guard.Shadow, guard.MaxDelay = false, 0
	if room := guard.Capacity() - sliceReserve*size; guard.Algorithm == limiter.TokenBucket {
		guard.Burst = room
	} else {
		guard.Amount = room
	}
	l.sendLocked(limiter.Hit{Key: l.key, Limit: &guard, Cost: size}, func(h *limiter.Hit, a answer) {
		if !a.allowed {
			l.renewBelow = -1
			return
		}
		granted := &slice{tokens: size, expires: a.timing.sent + sliceLife, receipt: h.Result.Receipt}
		if l.limit.Algorithm == limiter.FixedWindow {
			granted.expires = min(granted.expires, a.timing.local(int64(granted.receipt)))
		}
		l.slices, l.renewBelow = append(l.slices, granted), size/4
		l.state, l.skew = a.buckets[0].State, a.timing.skew()
		for _, s := range l.slices {
			unspent := l.refund(s)
			step.Record(&l.state, &unspent, a.timing.ran)
		}
	})
}

func (l *lease) refund(s *slice) limiter.Hit {
	return limiter.Hit{Key: l.key, Limit: l.limit, Cost: -s.tokens, Receipt: s.receipt}
}

// sendLocked starts the lease's call to Redis. then, if any, gets the answer
// under the lock.
func (l *lease) sendLocked(hit limiter.Hit, then func(*limiter.Hit, answer)) {
	c := &call{req: limiter.Request{Hits: []limiter.Hit{hit}}}
	c.finish = func(a answer) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if then != nil {
			then(&c.req.Hits[0], a)
		}
		close(l.pending)
		l.pending = nil
		l.tidyLocked(l.leases.clock.now())
	}
	if l.leases.submit(c) == nil {
		l.pending = make(chan struct{})
	}
}

// tidyLocked hands back the slices that have had their time, one call after
// another, and removes the lease once nothing is left.
func (l *lease) tidyLocked(now int64) {
	for l.pending == nil && len(l.slices) > 0 {
		oldest := l.slices[0]
		if !l.ending && oldest.tokens > 0 && now < oldest.expires {
			return
		}
		if l.slices = l.slices[1:]; oldest.tokens > 0 {
			l.sendLocked(l.refund(oldest), nil)
		}
	}
	if l.pending == nil {
		l.ending = true
		l.leases.remove(l)
	}
}

func (l *lease) expire() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tidyLocked(l.leases.clock.now())
}

// end starts handing everything back, and returns the call to wait for, if any.
func (l *lease) end() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ending = true
	l.tidyLocked(l.leases.clock.now())
	return l.pending
}

// A claim is a hit that a lease has paid for.
type claim struct {
	lease *lease
	slice *slice
	hit   *limiter.Hit
}

// undo returns the cost of a hit whose request did not pass, and corrects its result.
func (c claim) undo() {
	l := c.lease
	l.mu.Lock()
	defer l.mu.Unlock()
	refund := l.refund(&slice{tokens: c.hit.Cost, receipt: c.slice.receipt})
	l.demand = max(l.demand-c.hit.Cost, 0)
	step.Record(&l.state, &refund, l.leases.clock.now()+l.skew)
	c.hit.Result = refund.Result
	if slices.Contains(l.slices, c.slice) {
		c.slice.tokens += c.hit.Cost
		return
	}
	// A failure loses the tokens, which errs on the safe side.
	_ = l.leases.submit(&call{req: limiter.Request{Hits: []limiter.Hit{refund}}, finish: func(answer) {}})
}
