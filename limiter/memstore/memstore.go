// Package memstore keeps buckets in the memory of one process.
package memstore

import (
	"cmp"
	"context"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
	"github.com/weirproject/weir/limiter/internal/table"
)

// DefaultMaxKeys is the cap on buckets when Options sets none.
const DefaultMaxKeys = 1_500_000

// Options configure a Store. The zero value is ready to use.
type Options struct {
	// MaxKeys caps the number of buckets. Near the cap a new bucket evicts one
	// that is about to renew, whose usage is lost.
	MaxKeys int
	// Now replaces the system clock.
	Now func() time.Time
}

// A Store is a [limiter.Store] in memory. It forgets a bucket within a few
// seconds of its being full again.
type Store struct {
	buckets *table.Table[struct{}]
	clock   func() time.Time
	stop    context.CancelFunc
}

var _ limiter.Store = (*Store)(nil)

// New returns an empty store. Close it when done.
func New(opts Options) *Store {
	ctx, stop := context.WithCancel(context.Background())
	s := &Store{buckets: table.New[struct{}](cmp.Or(opts.MaxKeys, DefaultMaxKeys)), clock: opts.Now, stop: stop}
	if s.clock == nil {
		s.clock = time.Now
	}
	go s.buckets.SweepUntilDone(ctx, s.now)
	return s
}

// Decide implements [limiter.Store]. It never fails.
func (s *Store) Decide(_ context.Context, req limiter.Request) (bool, error) {
	defer s.buckets.Unlock(s.buckets.Lock(req.Hits))

	buckets := make([]step.Bucket, 0, 8)
	for i := range req.Hits {
		buckets = append(buckets, step.Bucket{State: s.buckets.Get(req.Hits[i].Key.ID).State})
	}
	now := s.now()
	allowed := step.Decide(req, buckets, now)
	for i, b := range buckets {
		if h := &req.Hits[i]; b.Changed {
			s.buckets.Put(h.Key.ID, table.Row[struct{}]{State: b.State, Expires: step.Expiry(b.State, h.Limit, now)})
		}
	}
	return allowed, nil
}

// Stats describe a Store.
type Stats struct {
	// Keys is the number of buckets held.
	Keys int
	// Evictions counts the buckets dropped to stay under MaxKeys.
	Evictions uint64
}

// Stats returns the store's present figures.
func (s *Store) Stats() Stats {
	return Stats{Keys: s.buckets.Len(), Evictions: s.buckets.Evictions()}
}

// Close stops the sweep of expired buckets. It never fails.
func (s *Store) Close() error {
	s.stop()
	return nil
}

func (s *Store) now() int64 {
	return s.clock().UnixMicro()
}
