package replica

import (
	"context"
	"slices"

	"github.com/weirproject/weir/limiter"
)

// A router sends each hit to the store that keeps its bucket. A request that spans
// several is charged in one after another, memory first, and refunded if one refuses.
type router struct {
	local, shared limiter.Store
	named         map[string]limiter.Store
	replicas      func() int64
}

func (r *router) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	if !slices.ContainsFunc(req.Hits, func(h limiter.Hit) bool { return h.Limit.Sharing >= limiter.Split || h.Limit.Store != "" }) {
		return r.shared.Decide(ctx, req)
	}
	parts := r.divide(make([]*part, 0, 4), req.Hits)
	defer func() {
		for _, p := range parts {
			p.release()
		}
	}()
	passed, charged := true, 0
	var err error
	for _, p := range parts {
		if passed, err = p.decide(ctx, p.store, req, passed); err != nil {
			break
		}
		if passed {
			charged++
		}
	}
	if !passed && req.Mode == limiter.Spend {
		for _, p := range parts[:charged] {
			refund(context.WithoutCancel(ctx), p.store, p.hits)
			p.report(req.Hits)
		}
	}
	return passed, err
}

// divide appends one part for each store, the local one first.
func (r *router) divide(parts []*part, hits []limiter.Hit) []*part {
	partFor := func(store limiter.Store) *part {
		i := slices.IndexFunc(parts, func(p *part) bool { return p.store == store })
		if i < 0 {
			i, parts = len(parts), append(parts, newPart())
			parts[i].store = store
		}
		return parts[i]
	}
	local, replicas := partFor(r.local), r.replicas()
	for i, h := range hits {
		switch named := r.named[h.Limit.Store]; {
		case h.Limit.Sharing == limiter.Split && splits(h.Limit, replicas):
			local.addShare(h, i, replicas)
		case h.Limit.Sharing == limiter.Local:
			local.add(h, i)
		case named != nil:
			partFor(named).add(h, i)
		default:
			partFor(r.shared).add(h, i)
		}
	}
	return parts
}
