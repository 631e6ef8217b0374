package ratelimit

import (
	"time"

	"github.com/weirproject/weir/limiter"
)

// Settle completes the statuses from the results that a store has put in c.Hits,
// and reports whether the request may pass. Its answer stands in place of the
// store's, which knows nothing of quotas.
func (c *Call) Settle() (allowed bool) {
	vetoed := false
	for i := range c.Hits {
		vetoed = vetoed || c.Hits[i].Result.Refused && !c.Hits[i].Limit.Shadow
	}

	refused, spentQuotas := false, 0
	for i := range c.Statuses {
		s := &c.Statuses[i]
		if !s.Counted() {
			continue
		}
		hit, k := &c.Hits[s.hit], &c.counters[s.hit]
		s.Count = hit.Result.Used
		if !vetoed || hit.Result.Refused || hit.Limit.Charging == limiter.ChargeAlways {
			// Used is below what was added if a refund in this request emptied the counter.
			s.Count = max(s.Count, k.added) - s.later
		}
		// A store that cannot reach its counters may refuse on less than the whole count.
		s.judge(hit.Result.Refused && k.tightest == i)
		s.ResetAfter = max((hit.Result.ResetAfter + time.Second - 1).Truncate(time.Second), time.Second)

		switch {
		case s.Over && s.Rule.Quota:
			spentQuotas++
		case s.Over:
			refused = true
		}
	}
	refused = refused || spentQuotas > 0 && spentQuotas == c.quotas()

	c.Shadowed = refused && c.options.ShadowMode
	return !refused || c.Shadowed
}

// judge compares the count with the amount. A refund is never over.
func (s *Status) judge(refusedByStore bool) {
	left := int64(s.Amount) - s.Count
	s.Exceeded = s.Cost >= 0 && (left < 0 || refusedByStore)
	s.Over = s.Exceeded && !s.Rule.Shadow
	s.Remaining = 0
	if left > 0 && !s.Exceeded {
		s.Remaining = uint32(left) //nolint:gosec // It is at most Amount.
	}
}
