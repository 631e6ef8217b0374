package replica

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/weirproject/weir/limiter"
)

// replyTime is kept back from the caller's deadline, for the last try and the reply.
const replyTime = 5 * time.Millisecond

// slotPoll is how often a request that waits for a slot tries again.
const slotPoll = 20 * time.Millisecond

// A holder keeps a request waiting when its limits would let it pass soon. A token
// bucket is charged at once and says how long to wait; other limits are tried again.
type holder struct {
	next  limiter.Store
	now   func() time.Time
	sleep func(context.Context, time.Duration) error
	seats *seats
}

func (h *holder) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	var budget time.Duration
	var seat *limiter.ID // nil if only shadow limits would hold the request
	for i := range req.Hits {
		hit := &req.Hits[i]
		if budget = max(budget, hit.Limit.MaxDelay); hit.Limit.MaxDelay > 0 && !hit.Limit.Shadow {
			seat = &hit.Key.ID
		}
	}
	if budget == 0 {
		return h.next.Decide(ctx, req)
	}
	if deadline, ok := ctx.Deadline(); ok {
		budget = min(budget, time.Until(deadline)-replyTime)
	}
	if req.Patience = 0; budget <= 0 || seat != nil && !h.seats.take(*seat) {
		return h.next.Decide(ctx, req)
	}
	if seat != nil {
		defer h.seats.leave(*seat)
	}
	return h.hold(ctx, req, budget)
}

func (h *holder) hold(ctx context.Context, req limiter.Request, budget time.Duration) (bool, error) {
	start := h.now()
	req.Patience = budget
	allowed, err := h.next.Decide(ctx, req)
	if req.Mode != limiter.Spend {
		return allowed, err
	}
	var elapsed time.Duration
	if err == nil && !allowed {
		allowed, elapsed, err = h.retry(ctx, req, start, budget)
	}
	if err == nil && allowed {
		err = h.waitOutReservations(ctx, req, elapsed)
	}
	return allowed && err == nil, err
}

// retry tries a refused request again for as long as that can help, and returns when it last did.
func (h *holder) retry(ctx context.Context, req limiter.Request, start time.Time, budget time.Duration) (allowed bool, elapsed time.Duration, err error) {
	due, worthIt := nextTry(req.Hits, 0, budget)
	if !worthIt {
		return false, 0, nil
	}
	first := slices.Clone(req.Hits)
	again := newPart()
	defer again.release()
	for i, hit := range first {
		if hit.Limit.Charging >= limiter.ChargeAlways { // The first try recorded it.
			if !hit.Result.Refused || hit.Limit.Shadow {
				continue // Its own charge must not refuse it now.
			}
			hit.Cost = 0
		}
		again.add(hit, i)
	}
	for ; worthIt; due, worthIt = nextTry(req.Hits, elapsed, budget) {
		if err = h.sleep(ctx, due-h.now().Sub(start)); err != nil {
			break
		}
		elapsed = max(due, h.now().Sub(start))
		req.Patience = max(budget-elapsed, 0)
		if allowed, err = again.decide(ctx, h.next, req, true); allowed || err != nil {
			break
		}
	}
	for i := range req.Hits {
		hit := &req.Hits[i]
		hit.Result.Events |= first[i].Result.Events
		if first[i].Result.Refused && !hit.Limit.Shadow || hit.Result.Delay > 0 {
			hit.Result.Delay += elapsed
		}
	}
	return allowed, elapsed, err
}

// nextTry returns when to try again a request that was refused at elapsed. It is
// not worth it unless every limit that refused will hold the request long enough.
func nextTry(hits []limiter.Hit, elapsed, budget time.Duration) (due time.Duration, worthIt bool) {
	for i := range hits {
		l, r := hits[i].Limit, &hits[i].Result
		if !r.Refused || l.Shadow {
			continue
		}
		wait, every := r.RetryAfter, l.RetryEvery
		if l.Algorithm == limiter.Slots && l.Amount > 0 { // One may be freed at any time.
			wait, every = 0, cmp.Or(every, slotPoll)
		}
		last, next := min(l.MaxDelay, budget), elapsed+wait
		if every > 0 {
			last, next = last.Truncate(every), elapsed.Truncate(every)+every
		}
		if next > last || wait > last-elapsed || r.Events&(limiter.KeysFull|limiter.StoreFailed) != 0 {
			return 0, false
		}
		due = max(due, next)
	}
	return due, due > elapsed
}

// waitOutReservations holds a request that was charged for tokens yet to come. If
// its caller leaves first, they go back.
func (h *holder) waitOutReservations(ctx context.Context, req limiter.Request, elapsed time.Duration) error {
	var delay time.Duration
	for i := range req.Hits {
		if hit := &req.Hits[i]; hit.Limit.Shadow {
			hit.Result.Delay = 0
		} else {
			delay = max(delay, hit.Result.Delay)
		}
	}
	// Counted from the store's answer, the wait cannot end before the tokens are there.
	left := delay - elapsed
	if deadline, ok := ctx.Deadline(); ok && left > 0 {
		left = min(left, time.Until(deadline)-replyTime)
	}
	if left <= 0 {
		return nil
	}
	if err := h.sleep(ctx, left); err != nil {
		refund(context.WithoutCancel(ctx), h.next, req.Hits)
		return err
	}
	for i := range req.Hits {
		if r := &req.Hits[i].Result; r.ResetAfter < limiter.Never {
			r.ResetAfter = max(r.ResetAfter-left, 0)
		}
	}
	return nil
}
