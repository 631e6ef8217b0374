package decide

import (
	"context"
	"time"

	"github.com/weirproject/weir/policy/ratelimit"
)

// DecideRateLimit is [Decider.Decide] for a domain in envoyproxy/ratelimit's
// format, whose descriptors are ordered and are answered one by one. It leaves the
// answers in call.Statuses. [Domain.RateLimit] must hold.
func (d *Decider) DecideRateLimit(ctx context.Context, domain Domain, descriptors []ratelimit.Descriptor, call *ratelimit.Call) (allowed bool, err error) {
	defer d.metrics.observeSince(time.Now())
	known := domain.known
	known.rateLimit.Match(descriptors, call)
	if len(call.Hits) > 0 {
		if _, err := d.charge(ctx, call.Hits); err != nil {
			return false, err
		}
	}
	allowed = call.Settle()

	matched := false
	for i := range call.Statuses {
		if status := &call.Statuses[i]; status.Rule != nil {
			known.counters[status.Rule.Index].count(status.Exceeded, allowed)
			matched = true
		}
	}
	if !matched {
		known.unmatched.Inc()
	}
	return allowed, nil
}
