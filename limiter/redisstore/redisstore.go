// Package redisstore keeps buckets in Redis, for replicas to share.
//
// A decision is at most one atomic script call, timed by Redis's clock, and a
// call that may have run is never sent again. Three things spare most decisions a
// call of their own, and none admits a hit that Redis has not been charged for:
//
//   - Decisions that arrive while a call is in flight share the next one.
//   - A refusal is repeated from memory until it could pass, for up to a second.
//   - A bucket that is hot on this replica and far from empty is leased: a slice
//     of it is paid for in advance and spent from memory.
package redisstore

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/redisstore/internal/endpoint"
)

const (
	// DefaultTimeout is the Timeout when Options sets none.
	DefaultTimeout = time.Second
	// MaxHits is the most hits that one request may have.
	MaxHits = 4096

	// minSocketTimeout keeps a short Timeout from costing connections: a late reply
	// still tells the state of its buckets.
	minSocketTimeout = time.Second
)

// Options configure a Store.
type Options struct {
	// URL is redis://[user:password@]host[:port][/database], rediss:// for TLS,
	// or unix:///path. A cluster is found from any of its nodes; several may be
	// listed, with commas. Besides go-redis's options, the query takes master_name,
	// which makes the hosts sentinels, sentinel_username, sentinel_password, tls_ca,
	// tls_cert, tls_key and credentials_file.
	URL string
	// Timeout is the longest that a decision waits for Redis. With a deadline, a
	// decision gives up in time for its caller to get another answer.
	Timeout time.Duration
	// Fleet, if set, has the store send heartbeats, and count the replicas that send
	// them under the same name. See [Store.Replicas].
	Fleet string
	// Logger receives changes in the state of Redis. Nil discards them.
	Logger *slog.Logger
	// Now replaces both Redis's clock and the system's. It is for tests.
	Now func() time.Time
}

// A Store is a [limiter.Store] in Redis.
type Store struct {
	timeout time.Duration
	cluster *cluster
	seen    *sightings
	leases  *leases
	beats   *heartbeat
	counts  counts

	stop       context.CancelFunc
	background sync.WaitGroup
}

var _ limiter.BatchStore = (*Store)(nil)

// Open returns a store. It does not wait for Redis to be reachable.
func Open(opts Options) (*Store, error) {
	timeout := cmp.Or(opts.Timeout, DefaultTimeout)
	target, err := endpoint.Parse(opts.URL, max(timeout, minSocketTimeout))
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	clock, logger := newClock(opts.Now), cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))
	s := &Store{timeout: timeout, seen: newSightings(clock), stop: stop}
	s.cluster = &cluster{endpoint: target, clock: clock, counts: &s.counts, logger: logger, observe: s.observe}
	s.leases = newLeases(clock, s.cluster.submit)
	s.beats = newHeartbeat(s.cluster, opts.Fleet, logger)
	s.cluster.start()

	s.background.Go(func() { s.seen.rows.SweepUntilDone(ctx, clock.now) })
	s.background.Go(func() { s.leases.expireUntilDone(ctx) })
	if opts.Fleet != "" {
		s.background.Go(func() { s.beats.beatUntilDone(ctx) })
	}
	if !target.Sentinel() {
		go s.cluster.followTopologyUntilDone(ctx) // It holds nothing that Close must wait for.
	}
	return s, nil
}

// Decide implements [limiter.Store].
func (s *Store) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	d := newDecision(s, req)
	d.begin(ctx)
	return d.end(ctx)
}

// DecideAll implements [limiter.BatchStore].
func (s *Store) DecideAll(ctx context.Context, all []limiter.Decision) {
	begun := make([]*decision, len(all))
	for i := range all {
		begun[i] = newDecision(s, all[i].Request)
		begun[i].begin(ctx)
	}
	for i, d := range begun {
		all[i].Allowed, all[i].Err = d.end(ctx)
	}
}

// Replicas returns the live replicas of the fleet as last counted, this one among
// them, or 0 if they have not been. A new one counts within half a second, and
// one that died drops out within four.
func (s *Store) Replicas() int { return int(s.beats.live.Load()) }

// Healthy reports whether every server took its last call.
func (s *Store) Healthy() bool {
	return !slices.ContainsFunc(s.cluster.all(), func(s *shard) bool { return s.outage() != nil })
}

// observe learns from each of Redis's answers.
func (s *Store) observe(req limiter.Request, a answer) {
	s.seen.record(req, a, s.leases.open)
}

// Stats count what a Store has done since it was opened.
type Stats struct {
	// Calls counts the script calls sent to Redis, and Errors those that failed.
	Calls, Errors uint64
	// Sent, Leased and Remembered count decisions by what answered them: Redis,
	// leases alone, or a remembered refusal.
	Sent, Leased, Remembered uint64
}

type counts struct {
	calls, errors, sent, leased, remembered atomic.Uint64
}

// Stats returns the store's present figures.
func (s *Store) Stats() Stats {
	c := &s.counts
	return Stats{
		Calls: c.calls.Load(), Errors: c.errors.Load(),
		Sent: c.sent.Load(), Leased: c.leased.Load(), Remembered: c.remembered.Load(),
	}
}

// Close hands back what is leased and unspent, finishes the calls under way and
// disconnects.
func (s *Store) Close() error {
	s.stop()
	s.background.Wait()
	s.leases.close()
	s.cluster.close()
	return nil
}
