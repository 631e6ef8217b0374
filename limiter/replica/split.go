package replica

import (
	"time"

	"github.com/weirproject/weir/limiter"
)

// splits reports whether a limit is large enough for each replica to count its own
// share. The smaller a share, the more an uneven balance refuses early.
func splits(l *limiter.Limit, replicas int64) bool {
	return replicas == 1 || l.SplitAbove == 0 ||
		l.Period > 0 && float64(l.Amount) > float64(replicas)*l.SplitAbove*l.Period.Seconds()
}

// share returns one replica's part of a limit. It lets at least one request pass at
// once, unless the limit lets none.
func share(l *limiter.Limit, replicas int64) limiter.Limit {
	divide := func(n int64) int64 { return max(n/replicas, min(n, 1)) }
	part := *l
	part.Burst = divide(l.Capacity())
	if l.Algorithm == limiter.TokenBucket && l.Amount%replicas != 0 && l.Period <= limiter.MaxPeriod/time.Duration(replicas) {
		part.Period *= time.Duration(replicas) // keeps the rate exact
	} else {
		part.Amount = divide(l.Amount)
	}
	part.Smoothing.Threshold, part.Smoothing.Step = divide(l.Smoothing.Threshold), divide(l.Smoothing.Step)
	return part
}
