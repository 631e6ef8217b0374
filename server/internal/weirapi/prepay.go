package weirapi

import (
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/server/internal/decide"
	"github.com/weirproject/weir/server/internal/ticket"
)

const (
	// A grant is at most one of slicesOfRemaining, and must leave slicesBehind for others.
	slicesOfRemaining = 16
	slicesBehind      = 8
	// grantLife is how long a grant may be spent, and grantTTL how long settled.
	grantLife = 200 * time.Millisecond
	grantTTL  = 5 * time.Second
)

// Prepay implements [weirv1.DecisionServiceServer].
func (d *Door) Prepay(ctx context.Context, req *weirv1.PrepayRequest) (*weirv1.PrepayResponse, error) {
	if req.GetCost() < 0 {
		return nil, errNegativeCost
	}
	c := d.newCall(single)
	defer d.calls.Put(c)
	c.request.add(req.GetDomain(), req.GetAttributes(), new(int64))
	only, err := d.openOnly(c)
	if err != nil {
		return nil, err
	}
	response := new(weirv1.PrepayResponse)
	if slices.ContainsFunc(only.Hits, func(h limiter.Hit) bool { return !h.Limit.Leasable() }) {
		return response, nil
	}
	t, life, err := d.grant(ctx, c, only, req.GetCost())
	if err != nil {
		return nil, err
	}
	if t != nil {
		if len(t.Buckets) > 0 {
			t.Domain = req.GetDomain()
			d.decider.RankPrepaid(&c.batch, only, t.Cost)
		}
		response.Granted, response.ValidMs, response.Reservation = t.Cost, life.Milliseconds(), t.String()
	}
	var decision weirv1.CheckResponse
	err = proto.Unmarshal(c.reply, &decision)
	response.Limits = decision.GetLimits()
	return response, err
}

// grant looks at the buckets and then charges them a slice. It returns no ticket if they
// cannot spare one.
func (d *Door) grant(ctx context.Context, c *call, only *decide.Case, wanted int64) (*ticket.Ticket, time.Duration, error) {
	holdFor(only.Hits, 0)
	only.Mode, only.Unrecorded = limiter.DryRun, true
	if err := d.decideOne(ctx, c, only); err != nil || !passedSoundly(only) {
		return nil, 0, err
	}
	slice := wanted
	for i := range only.Hits {
		slice = min(slice, only.Hits[i].Result.Remaining/slicesOfRemaining)
	}
	if slice == 0 {
		return nil, 0, nil
	}
	only.Mode = limiter.Spend
	for i := range only.Hits {
		only.Hits[i].Cost = slice
	}
	if err := d.decideOne(ctx, c, only); err != nil || !only.Allowed {
		return nil, 0, err
	}
	t, life, ample := newReservation(ticket.Prepayment, slice, grantTTL), grantLife, passedSoundly(only)
	for i := range only.Hits {
		h := &only.Hits[i]
		if toSettle(h) {
			b := bucketOf(h)
			b.Name = only.Limits[i].Name
			t.Buckets = append(t.Buckets, b)
		}
		if h.Limit.Algorithm == limiter.FixedWindow {
			life = min(life, h.Result.ResetAfter)
		}
		ample = ample && h.Result.Remaining >= slicesBehind*slice
	}
	if ample && life >= time.Millisecond {
		return t, life, nil
	}
	// Others got there between the look and the charge. A refund that fails only under-admits.
	ctx = context.WithoutCancel(ctx)
	_ = d.amender.Amend(ctx, func(store limiter.Store) error { return correct(ctx, store, t, 0) })
	return nil, 0, nil
}

// passedSoundly reports whether the store itself let a case pass every limit.
func passedSoundly(c *decide.Case) bool {
	return c.Allowed && !slices.ContainsFunc(c.Hits, func(h limiter.Hit) bool { return h.Result.Refused || decide.Degraded(&h) })
}
