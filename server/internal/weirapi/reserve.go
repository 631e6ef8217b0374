package weirapi

import (
	"context"
	"crypto/rand"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/server/internal/ticket"
)

const usualTTL, longestTTL = time.Hour, 24 * time.Hour

// Reserve implements [weirv1.DecisionServiceServer].
func (d *Door) Reserve(ctx context.Context, req *weirv1.ReserveRequest) (*weirv1.ReserveResponse, error) {
	ttl, err := span("ttl_ms", req.GetTtlMs(), usualTTL, longestTTL)
	if err != nil {
		return nil, err
	}
	if req.GetCost() < 0 {
		return nil, errNegativeCost
	}
	c := d.newCall(single)
	defer d.calls.Put(c)
	estimate := c.request.add(req.GetDomain(), req.GetAttributes(), req.Cost).cost
	only, err := d.openOnly(c)
	if err != nil {
		return nil, err
	}
	if err := d.decideOne(ctx, c, only); err != nil {
		return nil, err
	}
	response := &weirv1.ReserveResponse{Decision: new(weirv1.CheckResponse)}
	if c.batch.Verdict(only).Allowed {
		t := newReservation(ticket.Reservation, estimate, ttl)
		for i := range only.Hits {
			if h := &only.Hits[i]; !only.Shed && toSettle(h) {
				t.Buckets = append(t.Buckets, bucketOf(h))
			}
		}
		response.Reservation = t.String()
	}
	return response, proto.Unmarshal(c.reply, response.GetDecision())
}

// toSettle reports whether a hit of a request that passed was counted. A shadow limit's may not be.
func toSettle(h *limiter.Hit) bool {
	if h.Limit.Algorithm == limiter.Slots {
		return tookSlot(h)
	}
	return !h.Result.Refused || h.Limit.Charging != limiter.ChargeAllowed
}

func newReservation(kind ticket.Kind, cost int64, ttl time.Duration) *ticket.Ticket {
	t := &ticket.Ticket{Kind: kind, Cost: cost, Expires: time.Now().Add(ttl).UnixMilli()}
	rand.Read(t.ID[:])
	return t
}
