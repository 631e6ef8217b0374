package replica

import (
	"context"
	"slices"

	"github.com/weirproject/weir/limiter"
)

// A router sends each hit to the store that keeps its bucket. A request that spans
// both is charged in memory first, and refunded there if the shared store refuses.
type router struct {
	local    limiter.Store
	shared   limiter.Store // nil if there is none
	replicas func() int64
}

func (r *router) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	if !slices.ContainsFunc(req.Hits, func(h limiter.Hit) bool { return h.Limit.Sharing >= limiter.Split }) {
		if r.shared == nil {
			return r.local.Decide(ctx, req)
		}
		return r.shared.Decide(ctx, req)
	}
	local, shared := newPart(), newPart()
	defer local.release()
	defer shared.release()
	replicas := r.replicas()
	for i, h := range req.Hits {
		switch {
		case h.Limit.Sharing == limiter.Split && splits(h.Limit, replicas):
			local.addShare(h, i, replicas)
		case h.Limit.Sharing == limiter.Local, r.shared == nil:
			local.add(h, i)
		default:
			shared.add(h, i)
		}
	}

	passed, err := local.decide(ctx, r.local, req, true)
	if err != nil {
		return false, err
	}
	allowed, err := shared.decide(ctx, r.shared, req, passed)
	if passed && !allowed && req.Mode == limiter.Spend {
		refund(ctx, r.local, local.hits)
		local.report(req.Hits)
	}
	return allowed, err
}
