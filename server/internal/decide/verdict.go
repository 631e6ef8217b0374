package decide

import (
	"cmp"
	"iter"
	"net/http"
	"slices"
	"time"

	"github.com/weirproject/weir/internal/httptext"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy"
)

// A Verdict is the outcome of a decision, in terms that suit any door. Doors pool
// verdicts: one that is reused keeps its memory, so a decision allocates nothing.
type Verdict struct {
	// Allowed is whether the request may pass.
	Allowed bool
	// RetryAfter is the longest wait among the limits that refused: zero if none
	// did, and [limiter.Never] if waiting is of no use.
	RetryAfter time.Duration
	// Held is how long the request was made to wait.
	Held time.Duration
	// Busy is set if no limit refused the request, but [ErrBusy] did.
	Busy bool

	resolution policy.Resolution
	// resolved is false while resolution is left over from an earlier decision.
	resolved bool
}

// A Finding is one limit's part in a verdict. It is valid until the verdict is
// reused. The zero Finding means that there is no limit to tell of.
type Finding struct {
	Limit *policy.Limit
	// Hit holds the result, and the amount and period in force, which an override
	// may have changed.
	Hit *limiter.Hit
}

// Degraded reports whether a hit was answered by its limit's OnFailure.
func Degraded(h *limiter.Hit) bool { return h.Result.Events&limiter.StoreFailed != 0 }

// Status returns the HTTP status of the finding's refusal.
func (f Finding) Status() int { return refusalStatus(f.Limit.Status, f.Hit) }

// refusalStatus prefers the status that the policy chose, unless the refusal is the
// store's fault and not the caller's.
func refusalStatus(chosen int, h *limiter.Hit) int {
	if Degraded(h) && h.Limit.OnFailure == limiter.FailClosed {
		return http.StatusServiceUnavailable
	}
	return cmp.Or(chosen, http.StatusTooManyRequests)
}

// Headline returns the limit that a reply should describe: the first that refused,
// or else the one with the least left. Callers are never told of shadow limits.
func (v *Verdict) Headline() Finding {
	best := none
	if v.resolved {
		for i := range v.resolution.Hits {
			best = v.moreTelling(best, i)
		}
	}
	return v.finding(best)
}

// HeadlineOf is [Verdict.Headline] among the limits that one descriptor reached.
func (v *Verdict) HeadlineOf(descriptor int) Finding {
	best := none
	if v.resolved {
		for _, i := range v.resolution.HitsOf(descriptor) {
			best = v.moreTelling(best, i)
		}
	}
	return v.finding(best)
}

// Enforced yields every limit that applied, apart from shadow ones, in refusal order.
func (v *Verdict) Enforced() iter.Seq[Finding] {
	return func(yield func(Finding) bool) {
		if !v.resolved {
			return
		}
		for i, limit := range v.resolution.Limits {
			if !limit.Shadow && !yield(v.finding(i)) {
				return
			}
		}
	}
}

// none is the index of no hit.
const none = -1

// moreTelling chooses between two hits, which the resolution lists in refusal order.
func (v *Verdict) moreTelling(best, other int) int {
	if v.resolution.Limits[other].Shadow {
		return best
	}
	if best == none {
		return other
	}
	a, b := &v.resolution.Hits[best].Result, &v.resolution.Hits[other].Result
	switch {
	case a.Refused && b.Refused, !a.Refused && !b.Refused && a.Remaining == b.Remaining:
		return min(best, other)
	case b.Refused, !a.Refused && b.Remaining < a.Remaining:
		return other
	default:
		return best
	}
}

func (v *Verdict) finding(i int) Finding {
	if i == none {
		return Finding{}
	}
	return Finding{Limit: v.resolution.Limits[i], Hit: &v.resolution.Hits[i]}
}

// reset makes v the verdict on a request to which no limit applies.
func (v *Verdict) reset() {
	v.Allowed, v.RetryAfter, v.Held, v.Busy, v.resolved = true, 0, 0, false, false
}

// shed refuses a request that cannot be counted, or else a flood would escape its
// limits. Shadow limits alone still refuse nothing.
func (v *Verdict) shed() {
	if slices.ContainsFunc(v.resolution.Limits, func(l *policy.Limit) bool { return !l.Shadow }) {
		v.Allowed, v.RetryAfter, v.Busy = false, BusyRetryAfter, true
	}
}

// settle sums up the results that the store has filled in.
func (v *Verdict) settle(allowed bool) {
	v.Allowed, v.resolved = allowed, true
	for i, limit := range v.resolution.Limits {
		if result := &v.resolution.Hits[i].Result; !limit.Shadow {
			v.RetryAfter, v.Held = max(v.RetryAfter, result.RetryAfter), max(v.Held, result.Delay)
		}
	}
}

// RetryAfterSeconds returns the value of a Retry-After header, rounded up so that
// a client that obeys it is not early. It is 0 if there should be no such header.
func (v *Verdict) RetryAfterSeconds() int64 {
	if v.Allowed || v.RetryAfter >= limiter.Never {
		return 0
	}
	return max(httptext.WholeSeconds(v.RetryAfter), 1)
}
