package decide

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/weirproject/weir/limiter"
)

// ErrBusy is why a request is refused without being counted: its domain has no
// place left in flight, or the server is stopping and cannot hold it any longer.
var ErrBusy = errors.New("the rate limiter is too busy to decide")

// BusyRetryAfter is the wait that goes with [ErrBusy].
const BusyRetryAfter = time.Second

// Bounds limit the work that a [Decider] takes on.
type Bounds struct {
	// InFlight is the most decisions that may be in the store at once.
	InFlight int
	// Held is the most requests that the store holds at once.
	Held int
}

// A gate shares a number of places among domains. A domain gets another only while
// it has no more than are free. So a flood takes half of them, two floods a third
// each, and there is room left for the domains that are quiet.
type gate struct {
	places int64
	taken  atomic.Int64
}

// enter takes a place for the domain whose places own counts, if it may have one.
func (g *gate) enter(own *atomic.Int64) bool {
	if own.Add(1)+g.taken.Add(1) > g.places+1 {
		g.leave(own)
		return false
	}
	return true
}

func (g *gate) leave(own *atomic.Int64) {
	own.Add(-1)
	g.taken.Add(-1)
}

// An occupancy is one domain's places at each gate. It outlives a reload.
type occupancy struct{ prompt, patient atomic.Int64 }

// admission stands before the store. Requests that may be held have a gate of
// their own, or they would keep out those that take a moment.
type admission struct {
	store           limiter.Store
	prompt, patient gate

	holding  context.Context //nolint:containedctx // A signal, which no call owns.
	endHolds context.CancelFunc
}

func newAdmission(store limiter.Store, bounds Bounds) *admission {
	a := &admission{store: store}
	a.prompt.places = int64(bounds.InFlight)
	a.patient.places = int64(bounds.InFlight + 2*bounds.Held) // One domain gets half.
	a.holding, a.endHolds = context.WithCancel(context.Background())
	return a
}

func (a *admission) decide(ctx context.Context, own *occupancy, hits []limiter.Hit) (bool, error) {
	if err := ctx.Err(); err != nil && !slices.ContainsFunc(hits, postpaid) {
		return false, err
	}
	if mayHold(hits) {
		return a.decidePatiently(ctx, own, hits)
	}
	if !a.prompt.enter(&own.prompt) {
		return false, ErrBusy
	}
	defer a.prompt.leave(&own.prompt)
	return a.store.Decide(ctx, limiter.Request{Hits: hits})
}

func (a *admission) decidePatiently(ctx context.Context, own *occupancy, hits []limiter.Hit) (bool, error) {
	if !a.patient.enter(&own.patient) {
		return false, ErrBusy
	}
	defer a.patient.leave(&own.patient)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(a.holding, cancel)() //nolint:contextcheck // Either context ends the hold.
	allowed, err := a.store.Decide(ctx, limiter.Request{Hits: hits})
	if err != nil && a.holding.Err() != nil {
		return false, ErrBusy
	}
	return allowed, err
}

func (a *admission) inFlight() float64 {
	return float64(a.prompt.taken.Load() + a.patient.taken.Load())
}

// postpaid reports whether a hit is owed even if nobody waits for the answer.
func postpaid(h limiter.Hit) bool { return h.Limit.Charging == limiter.Postpaid }

// EndHolds refuses the requests that are being held, now and from now on.
func (d *Decider) EndHolds() { d.admission.endHolds() }

// NoteOversized counts a call that a door refused for its size.
func (d *Decider) NoteOversized() { d.metrics.oversized.Inc() }
