// Package replica is one process's view of its limits. It puts in front of the
// stores all that a process does for itself, in this order: it holds requests
// (MaxDelay), caps the keys that it tracks (MaxKeys), keeps some buckets in its own
// memory (Sharing), and answers when the shared store cannot (OnFailure).
package replica

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/memstore"
)

// DefaultMaxHeld is the MaxHeld when Options sets none.
const DefaultMaxHeld = 10_000

// Options configure a Store. Only Local is required.
type Options struct {
	// Shared keeps the buckets that replicas share. If it is nil, Local keeps them too.
	Shared limiter.Store
	// Named are further shared stores, for limits whose Store names one. A name that
	// is not here stands for Shared.
	Named map[string]limiter.Store
	// Local keeps this replica's own buckets.
	Local *memstore.Store
	// Replicas returns how many replicas are live. Nil means one.
	Replicas func() int
	// MaxHeld bounds the requests that are held at once. A quarter of them may wait
	// on one bucket. Beyond that, a request that would be held is refused.
	MaxHeld int
	// Now and Sleep replace the system clock.
	Now   func() time.Time
	Sleep func(context.Context, time.Duration) error
}

// A Store is a [limiter.Store] that gives every field of a limit its effect. The
// stores behind it stay the caller's to close.
type Store struct {
	holder    *holder
	shared    limiter.Store
	fallbacks []*fallback
}

var _ limiter.BatchStore = (*Store)(nil)

// New returns a store. Close it when done.
func New(opts Options) *Store {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.Sleep == nil {
		opts.Sleep = sleep
	}
	replicas := func() int64 { return 1 }
	if opts.Replicas != nil {
		replicas = func() int64 { return int64(max(opts.Replicas(), 1)) }
	}
	s := new(Store)
	guard := func(shared limiter.Store) *fallback {
		f := &fallback{shared: shared, replicas: replicas, now: opts.Now}
		s.fallbacks = append(s.fallbacks, f)
		return f
	}
	routes := &router{local: opts.Local, shared: opts.Local, named: map[string]limiter.Store{}, replicas: replicas}
	if opts.Shared != nil {
		routes.shared = guard(opts.Shared)
	}
	for name, store := range opts.Named {
		routes.named[name] = guard(store)
	}
	s.shared = routes.shared
	s.holder = &holder{
		next: newRosters(routes, opts.Now), now: opts.Now, sleep: opts.Sleep, seats: newSeats(cmp.Or(opts.MaxHeld, DefaultMaxHeld)),
	}
	return s
}

// Close makes a last attempt to charge the shared stores for what was admitted while
// they were away. Call it before closing them.
func (s *Store) Close() {
	for _, f := range s.fallbacks {
		f.close()
	}
}

// Decide implements [limiter.Store]. It returns once a held request's wait is over.
func (s *Store) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	for i := range req.Hits {
		if h := &req.Hits[i]; h.Limit.Algorithm == limiter.Slots && h.Cost > 0 && h.Receipt == 0 {
			h.Receipt = limiter.Receipt(1 + rand.Int64N(limiter.MaxCount)) //nolint:gosec // It need only differ from its bucket's others.
		}
	}
	return s.holder.Decide(ctx, req)
}

// Held is the number of requests that are held, or about to be.
func (s *Store) Held() int { return s.holder.seats.taken() }

func sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
