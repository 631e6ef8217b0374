package replica

import (
	"context"
	"slices"
	"sync"

	"github.com/weirproject/weir/limiter"
)

// DecideAll implements [limiter.BatchStore]. It returns once the longest hold is over.
func (s *Store) DecideAll(ctx context.Context, decisions []limiter.Decision) {
	if !slices.ContainsFunc(decisions, func(d limiter.Decision) bool { return slices.ContainsFunc(d.Hits, needsReplica) }) {
		limiter.DecideAll(ctx, s.shared, decisions)
		return
	}
	var all sync.WaitGroup
	for i := range decisions {
		d := &decisions[i]
		all.Go(func() { d.Allowed, d.Err = s.Decide(ctx, d.Request) })
	}
	all.Wait()
}

// needsReplica reports whether a hit asks for more than the default shared store gives.
func needsReplica(h limiter.Hit) bool {
	l := h.Limit
	return l.MaxDelay > 0 || l.MaxKeys > 0 || l.Sharing >= limiter.Split || l.Store != "" || l.Algorithm == limiter.Slots
}
