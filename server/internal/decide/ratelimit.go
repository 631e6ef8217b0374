package decide

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy/ratelimit"
)

// DecideRateLimit is [Decider.Decide] for a domain in envoyproxy/ratelimit's
// format, whose descriptors are ordered and are answered one by one. It leaves the
// answers in call.Statuses. [Domain.RateLimit] must hold. After [ErrBusy] there are
// no answers, but allowed is valid.
func (d *Decider) DecideRateLimit(ctx context.Context, domain Domain, descriptors []ratelimit.Descriptor, call *ratelimit.Call) (allowed bool, err error) {
	arrived := time.Now()
	defer d.metrics.observeSince(arrived)
	known := domain.known
	known.rateLimit.Match(descriptors, call)
	if len(call.Hits) > 0 {
		if _, err := d.charge(ctx, domain, call.Hits); err != nil {
			if d.hooks.Decided != nil {
				d.hooks.Decided(ctx, Decision{Arrived: arrived, Domain: domain.name, Failed: true})
			}
			return errors.Is(err, ErrBusy) && (domain.set.RateLimitOptions().ShadowMode || !slices.ContainsFunc(call.Statuses, enforced)), err
		}
	}
	allowed = call.Settle()

	matched := false
	for i := range call.Statuses {
		if status := &call.Statuses[i]; status.Rule != nil {
			known.counters[status.Rule.Index].count(status.Exceeded, allowed)
			matched = true
			if status.Exceeded {
				// Descriptors may share a counter, so the status is the one to go by.
				result := limiter.Result{Refused: true, Capacity: int64(status.Amount), Used: status.Count, RetryAfter: status.ResetAfter}
				d.journal.record(ctx, arrived, &known.sources[status.Rule.Index], &limiter.Hit{Result: result})
				d.traffic.witnessRefusal(arrived, &known.sources[status.Rule.Index], &result)
			}
		}
	}
	if !matched {
		known.unmatched.Inc()
	}
	d.hooks.showSettled(ctx, Decision{Arrived: arrived, Domain: domain.name, Allowed: allowed}, known.rateLimit, descriptors, call)
	return allowed, nil
}

func enforced(s ratelimit.Status) bool { return s.Counted() && !s.Rule.Shadow }
