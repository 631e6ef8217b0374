package decide

import (
	"context"
	"slices"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy/ratelimit"
)

// An Observer sees what envoyproxy/ratelimit's metrics are made from. Requests wait
// for it and call it concurrently, and reuse the arguments once it returns.
type Observer interface {
	// Settled shows a call to a domain in that product's format.
	Settled(domain *ratelimit.Domain, descriptors []ratelimit.Descriptor, call *ratelimit.Call)
	// UnknownDomain shows a call to a domain that no policy names.
	UnknownDomain(name string, descriptors int)
	// StoreFailed shows a call that the store did not decide, or whose limits were
	// answered by their failure policy.
	StoreFailed()
}

// A Decision sums up one call. It holds no value that a caller sent.
type Decision struct {
	Arrived time.Time
	// Domain is empty if no policy names it.
	Domain string
	// Limit is the name of the limit that a reply describes, if it has one.
	Limit   string
	Allowed bool
	Held    time.Duration
	// Failed is set if there is no verdict.
	Failed bool
}

// Hooks are shown a Decider's work. Either may be nil.
type Hooks struct {
	Observer Observer
	// Decided is called at the end of every decision, with the request's context.
	Decided func(context.Context, Decision)
}

// SetHooks must be called before the first decision.
func (d *Decider) SetHooks(hooks Hooks) { d.hooks = hooks }

func summarize(arrived time.Time, domain Domain, v *Verdict, err error) Decision {
	summary := Decision{Arrived: arrived, Failed: err != nil}
	if domain.known != nil {
		summary.Domain = domain.name
	}
	if err == nil {
		summary.Allowed, summary.Held = v.Allowed, v.Held
		if limit := v.Headline().Limit; limit != nil {
			summary.Limit = limit.Name
		}
	}
	return summary
}

// showSettled passes a call that has a verdict to the hooks.
func (h *Hooks) showSettled(ctx context.Context, summary Decision, domain *ratelimit.Domain, descriptors []ratelimit.Descriptor, call *ratelimit.Call) {
	if h.Observer != nil {
		h.Observer.Settled(domain, descriptors, call)
	}
	if h.Decided != nil {
		if headline := call.Headline(); headline != nil {
			summary.Limit = headline.Rule.Name // Not its path, whose values may be API keys.
		}
		h.Decided(ctx, summary)
	}
}

func (h *Hooks) showCharged(hits []limiter.Hit, err error) {
	if h.Observer != nil && (err != nil || slices.ContainsFunc(hits, func(h limiter.Hit) bool { return Degraded(&h) })) {
		h.Observer.StoreFailed()
	}
}
