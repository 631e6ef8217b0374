package replica

import (
	"context"
	"slices"

	"github.com/weirproject/weir/limiter"
)

// A fallback answers by each limit's OnFailure when the shared store cannot.
type fallback struct {
	shared, local limiter.Store
	replicas      func() int64
}

func (f *fallback) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	allowed, err := f.shared.Decide(ctx, req)
	if err == nil || ctx.Err() != nil ||
		slices.ContainsFunc(req.Hits, func(h limiter.Hit) bool { return h.Limit.OnFailure == limiter.FailWithError }) {
		return allowed, err
	}
	split := newPart()
	defer split.release()
	passed := true
	for i := range req.Hits {
		h := &req.Hits[i]
		switch l := h.Limit; {
		case l.OnFailure == limiter.FailSplit, l.Amount == 0: // which needs no count to refuse
			split.addShare(*h, i, f.replicas())
		case l.OnFailure == limiter.FailOpen, h.Cost < 0:
			h.Result = limiter.Result{Capacity: l.Capacity(), Remaining: l.Capacity()}
		default:
			h.Result = limiter.Result{Refused: true, Capacity: l.Capacity(), ResetAfter: retrySoon, RetryAfter: retrySoon}
			passed = passed && l.Shadow
		}
	}
	allowed, err = split.decide(ctx, f.local, req, passed)
	for i := range req.Hits {
		req.Hits[i].Result.Events |= limiter.StoreFailed
	}
	return allowed, err
}
