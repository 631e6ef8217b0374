package weirapi

import (
	"context"
	"time"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/server/internal/decide"
	"github.com/weirproject/weir/server/internal/rpcerror"
	"github.com/weirproject/weir/server/internal/ticket"
)

// What a hit with a slot's receipt costs; see [limiter.Slots].
const (
	freeSlot = -1
	keepSlot = 0
)

// leaseOf names the slots that a case took, if any, and says when the first lapses.
func leaseOf(c *decide.Case) (lease string, ttl time.Duration) {
	t := ticket.Ticket{Kind: ticket.Lease}
	for i := range c.Hits {
		if h := &c.Hits[i]; c.Allowed && tookSlot(h) {
			t.Buckets = append(t.Buckets, bucketOf(h))
		}
	}
	if len(t.Buckets) == 0 {
		return "", 0
	}
	return t.String(), leaseTTL(&t)
}

// tookSlot is for a hit of a request that passed.
func tookSlot(h *limiter.Hit) bool {
	return h.Limit.Algorithm == limiter.Slots && h.Cost > 0 && !h.Result.Refused
}

func bucketOf(h *limiter.Hit) ticket.Bucket {
	b := ticket.Bucket{Key: h.Key, Receipt: h.Result.Receipt, Limit: *h.Limit, Degraded: decide.Degraded(h)}
	if h.Limit.Algorithm == limiter.Slots {
		b.Receipt = h.Receipt
	}
	return b
}

// amendment returns a hit on a ticket's bucket that cannot make its fellows fail.
func amendment(b *ticket.Bucket, cost int64) limiter.Hit {
	b.Limit.Shadow = true
	return limiter.Hit{Key: b.Key, Limit: &b.Limit, Cost: cost, Receipt: b.Receipt}
}

func leaseTTL(t *ticket.Ticket) time.Duration {
	ttl := limiter.Never
	for i := range t.Buckets {
		ttl = min(ttl, t.Buckets[i].Limit.Period)
	}
	return ttl
}

// Release implements [weirv1.DecisionServiceServer].
func (d *Door) Release(ctx context.Context, req *weirv1.ReleaseRequest) (*weirv1.ReleaseResponse, error) {
	// Callers often release as they leave, and do not wait for the answer.
	_, found, err := d.touchSlots(context.WithoutCancel(ctx), req.GetLease(), freeSlot)
	if err != nil {
		return nil, err
	}
	return &weirv1.ReleaseResponse{Released: found > 0}, nil
}

// Renew implements [weirv1.DecisionServiceServer].
func (d *Door) Renew(ctx context.Context, req *weirv1.RenewRequest) (*weirv1.RenewResponse, error) {
	t, found, err := d.touchSlots(ctx, req.GetLease(), keepSlot)
	if err != nil {
		return nil, err
	}
	if found < len(t.Buckets) {
		return &weirv1.RenewResponse{}, nil
	}
	return &weirv1.RenewResponse{Renewed: true, LeaseTtlMs: leaseTTL(t).Milliseconds()}, nil
}

// touchSlots frees or keeps a lease's slots, and counts those that were held.
func (d *Door) touchSlots(ctx context.Context, lease string, cost int64) (t *ticket.Ticket, found int, err error) {
	if t, err = ticket.Parse(lease); err != nil {
		return nil, 0, rpcerror.Invalid("the lease is not valid: %v", err)
	}
	if t.Kind != ticket.Lease {
		return nil, 0, rpcerror.Invalid("the lease is a reservation, which is for Settle")
	}
	hits := make([]limiter.Hit, len(t.Buckets))
	for i := range hits {
		hits[i] = amendment(&t.Buckets[i], cost)
	}
	err = d.amender.Amend(ctx, func(store limiter.Store) error {
		_, err := store.Decide(ctx, limiter.Request{Hits: hits})
		return err
	})
	if err != nil {
		return nil, 0, rpcerror.From(err)
	}
	for i := range hits {
		h := &hits[i]
		missing := h.Result.Events&limiter.NoSuchSlot != 0
		if decide.Degraded(h) && !t.Buckets[i].Degraded && (missing || cost == freeSlot) {
			// The slot is in a store that is away, so the caller should try again.
			return nil, 0, rpcerror.From(decide.ErrStore)
		}
		if !missing {
			found++
		}
	}
	return t, found, nil
}
