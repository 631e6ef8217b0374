// Package weirapi is the door for Weir's own DecisionService, over gRPC and as JSON.
package weirapi

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/server/internal/decide"
	"github.com/weirproject/weir/server/internal/rpcerror"
)

var (
	errNoDomain     = rpcerror.Invalid("the domain is empty")
	errNegativeCost = rpcerror.Invalid("the cost is negative")
	errPending      = rpcerror.From(decide.ErrPending)
	errRateLimit    = status.Error(codes.FailedPrecondition, "the domain is in envoyproxy/ratelimit's format, which only Envoy's RateLimitService can ask")
)

// A Door answers the calls of weir.v1.DecisionService. It is safe for concurrent use.
type Door struct {
	weirv1.UnsafeDecisionServiceServer // A call that is added must be answered here.

	decider  *decide.Decider
	amender  *decide.Amender
	calls    sync.Pool // of *call
	stopping chan struct{}
}

// New returns a door to the decider.
func New(decider *decide.Decider) *Door {
	return &Door{
		decider: decider, amender: decider.NewAmender(), stopping: make(chan struct{}),
		calls: sync.Pool{New: func() any { return new(call) }},
	}
}

// A call holds all the memory that answering one message takes.
type call struct {
	request    request
	descriptor [1]policy.Descriptor
	batch      decide.Batch
	reply      []byte
}

func (d *Door) newCall(shape shape) *call {
	c := d.calls.Get().(*call)
	c.request.reset(shape)
	c.batch.Reset()
	return c
}

// open adds a check to the call's batch, or returns why it cannot be decided.
func (d *Door) open(c *call, ch *check) (*decide.Case, error) {
	domain := d.decider.Domain(ch.domain)
	switch {
	case ch.domain == "":
		return nil, errNoDomain
	case domain.Policy().Pending():
		return nil, errPending
	case domain.RateLimit():
		return nil, errRateLimit
	}
	c.descriptor[0] = policy.Descriptor{Attributes: ch.attributes, Cost: max(ch.cost, -math.MaxInt64)}
	opened := c.batch.Add(domain, c.descriptor[:])
	if ch.dryRun {
		opened.Mode, opened.Unrecorded = limiter.DryRun, true
	}
	for i := range opened.Hits {
		if h := &opened.Hits[i]; h.Limit.Algorithm == limiter.Slots && h.Cost > 0 {
			h.Receipt = limiter.Receipt(1 + rand.Int64N(limiter.MaxCount)) //nolint:gosec // It need only be unique.
		}
	}
	return opened, nil
}

// decideAll decides the call's checks, and leaves their results in c.reply, under tag.
func (d *Door) decideAll(ctx context.Context, c *call, tag uint64, holding func()) {
	for i := range c.request.checks {
		ch := &c.request.checks[i]
		_, ch.err = d.open(c, ch)
	}
	d.decider.DecideAll(ctx, &c.batch, holding)
	c.reply = c.appendResults(c.reply[:0], tag)
}

// decideOne decides the only case of a call, and leaves a CheckResponse in c.reply.
func (d *Door) decideOne(ctx context.Context, c *call, only *decide.Case) error {
	if d.decider.DecideAll(ctx, &c.batch, nil); only.Err != nil {
		return rpcerror.From(only.Err)
	}
	c.reply = appendResponse(c.reply[:0], only, c.batch.Verdict(only))
	return nil
}

// span reads a field of milliseconds, in which zero stands for usual.
func span(field string, ms int64, usual, most time.Duration) (time.Duration, error) {
	switch {
	case ms < 0 || ms > most.Milliseconds():
		return 0, rpcerror.Invalid("%s is %d, which is not between 0 and %d", field, ms, most.Milliseconds())
	case ms == 0:
		return usual, nil
	default:
		return time.Duration(ms) * time.Millisecond, nil
	}
}
