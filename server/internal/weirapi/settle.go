package weirapi

import (
	"context"
	"time"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/server/internal/rpcerror"
	"github.com/weirproject/weir/server/internal/ticket"
)

// clockSlack is how far replicas' clocks may differ without a second settlement.
const clockSlack = 10 * time.Second

// claims names the buckets that record which reservations have been settled.
var claims = limiter.NewID("settled")

// Settle implements [weirv1.DecisionServiceServer].
func (d *Door) Settle(ctx context.Context, req *weirv1.SettleRequest) (*weirv1.SettleResponse, error) {
	t, err := ticket.Parse(req.GetReservation())
	now := time.Now()
	switch {
	case err != nil:
		return nil, rpcerror.Invalid("the reservation is not valid: %v", err)
	case t.Kind == ticket.Lease:
		return nil, rpcerror.Invalid("the reservation is a lease, which is for Release")
	case t.Expires > now.Add(longestTTL+clockSlack).UnixMilli():
		return nil, rpcerror.Invalid("the reservation is not valid: it would last over a day")
	case req.GetCost() < 0:
		return nil, errNegativeCost
	case t.Expires <= now.UnixMilli():
		return &weirv1.SettleResponse{}, nil
	}
	ctx = context.WithoutCancel(ctx) // A claim without its correction could never be made good.
	var first bool
	err = d.amender.Amend(ctx, func(store limiter.Store) (err error) {
		if first, err = store.Decide(ctx, claim(t, now)); err != nil || !first {
			return err
		}
		return correct(ctx, store, t, req.GetCost())
	})
	if err != nil {
		return nil, rpcerror.From(err)
	}
	if first && t.Kind == ticket.Prepayment {
		for i := range t.Buckets {
			d.decider.CountAllowed(t.Domain, t.Buckets[i].Name, min(req.GetCost(), t.Cost))
		}
	}
	return &weirv1.SettleResponse{Settled: first}, nil
}

// claim returns a request that passes once in a reservation's life. It fails while the
// store is away, since no replica can then know that it is the first.
func claim(t *ticket.Ticket, now time.Time) limiter.Request {
	once := &limiter.Limit{
		ID: claims, Algorithm: limiter.FixedWindow, Window: limiter.FromFirstUse, Amount: 1,
		Period:  time.UnixMilli(t.Expires).Sub(now).Truncate(time.Second) + time.Second + clockSlack,
		Sharing: limiter.Exact, OnFailure: limiter.FailWithError,
	}
	return limiter.Request{Hits: []limiter.Hit{{Key: claims.Key(string(t.ID[:])), Limit: once, Cost: 1}}}
}

// correct replaces a ticket's charges with the real cost, and frees its slots.
func correct(ctx context.Context, store limiter.Store, t *ticket.Ticket, cost int64) error {
	var hits []limiter.Hit
	for i := range t.Buckets {
		switch b := &t.Buckets[i]; {
		case b.Limit.Algorithm == limiter.Slots:
			hits = append(hits, amendment(b, freeSlot))
		case cost > t.Cost:
			b.Limit.Charging, b.Receipt = limiter.Postpaid, 0
			hits = append(hits, amendment(b, cost-t.Cost))
		case cost < t.Cost && !b.Degraded:
			hits = append(hits, amendment(b, cost-t.Cost))
		}
	}
	if len(hits) == 0 {
		return nil
	}
	_, err := store.Decide(ctx, limiter.Request{Hits: hits})
	return err
}
