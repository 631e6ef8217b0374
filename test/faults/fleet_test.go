package faults

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/limiter/redisstore"
	"github.com/weirproject/weir/limiter/replica"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/server"
)

// redisTimeout is long enough that a busy machine seldom passes for a fault. The
// checks allow for the times that it does.
const redisTimeout = 500 * time.Millisecond

// A fleet is replicas in this process, which share nothing but Redis.
type fleet struct {
	clients [replicas]client
	ledger  *ledger
	// auditor reads Redis's counts.
	auditor *redisstore.Store
}

func startFleet(t *testing.T, url, policyText string, timeout time.Duration) *fleet {
	t.Helper()
	set, problems := policy.Compile([]policy.File{{Name: "api.yaml", Data: []byte(policyText)}}, policy.Options{})
	must(t, problems.Err())
	f := &fleet{
		ledger:  &ledger{accounts: map[limiter.Key]account{}},
		auditor: openRedis(t, redisstore.Options{URL: url}),
	}
	for i := range f.clients {
		local := memstore.New(memstore.Options{})
		t.Cleanup(func() { local.Close() })
		shared := openRedis(t, redisstore.Options{URL: url, Timeout: timeout, Fleet: "faults"})
		// A fixed number, since a heartbeat that is late would change the shares.
		store := replica.New(replica.Options{Shared: back{shared, f.ledger}, Local: local, Replicas: func() int { return replicas }})
		t.Cleanup(func() { store.Close() })
		s, err := server.New(server.Config{Policy: set, Store: front{store, f.ledger, i}})
		must(t, err)
		listener, served := listen(t), make(chan error, 1)
		go func() { served <- s.Serve(t.Context(), server.Listeners{GRPC: listener}) }()
		t.Cleanup(func() {
			if err := <-served; err != nil {
				t.Errorf("serving: %v", err)
			}
		})
		f.clients[i] = dial(t, listener.Addr().String())
	}
	return f
}

func openRedis(t *testing.T, opts redisstore.Options) *redisstore.Store {
	t.Helper()
	store, err := redisstore.Open(opts)
	must(t, err)
	t.Cleanup(func() { store.Close() })
	return store
}

// startLoad calls each replica at a steady pace, for one user after another, until
// stop is called or the test ends. Every call must be admitted.
func (f *fleet) startLoad(t *testing.T, attribute string) (stop func()) {
	const callersEach, pace = 3, 25 * time.Millisecond
	running, cancel := context.WithCancel(t.Context())
	var callers sync.WaitGroup
	for i := range replicas * callersEach {
		callers.Go(func() {
			for user := i; running.Err() == nil; user++ {
				v, err := f.clients[i%replicas].spend(t.Context(), attribute, user%users, 1)
				if t.Context().Err() == nil && (err != nil || !v.allowed) {
					t.Errorf("a call far within its limit got %+v and error %v", v, err)
					return
				}
				time.Sleep(pace)
			}
		})
	}
	stop = func() {
		cancel()
		callers.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// flood calls all replicas at once for user 0, and returns what each admitted.
func (f *fleet) flood(t *testing.T, attribute string, callsEach int) (admitted [replicas]int64) {
	var callers sync.WaitGroup
	for i, c := range f.clients {
		callers.Go(func() {
			for range callsEach {
				if v, err := c.spend(t.Context(), attribute, 0, 1); err != nil {
					t.Errorf("a call failed: %v", err)
				} else if v.allowed {
					admitted[i]++
				}
			}
		})
	}
	callers.Wait()
	return admitted
}

// look has every replica read user 0's bucket from Redis, and returns what is left. No
// other load may run.
func (f *fleet) look(t *testing.T, attribute string) (left int64) {
	t.Helper()
	await(t, func() error {
		fellBack := f.ledger.total().byFallback
		for i, c := range f.clients {
			v, err := c.spend(t.Context(), attribute, 0, 0)
			must(t, err)
			if i > 0 && v.remaining != left {
				return fmt.Errorf("replicas see both %d and %d left", left, v.remaining)
			}
			left = v.remaining
		}
		if f.ledger.total().byFallback != fellBack {
			return errors.New("a replica does not use Redis")
		}
		return nil
	})
	return left
}

// awaitCounting waits until Redis has decided anew on every user's bucket, for every replica.
func (f *fleet) awaitCounting(t *testing.T) {
	t.Helper()
	before := f.ledger.snapshot()
	await(t, func() error {
		counted := 0
		for key, a := range f.ledger.snapshot() {
			for i := range replicas {
				if a.byRedis[i] > before[key].byRedis[i] {
					counted++
				}
			}
		}
		if counted < users*replicas {
			return fmt.Errorf("Redis decides for %d of %d pairs of user and replica", counted, users*replicas)
		}
		return nil
	})
}

// awaitFallback waits until every replica has made that many more decisions without Redis.
func (f *fleet) awaitFallback(t *testing.T, decisions int) {
	t.Helper()
	before := f.ledger.total()
	await(t, func() error {
		for i, n := range f.ledger.total().byFallback {
			if n -= before.byFallback[i]; n < decisions {
				return fmt.Errorf("replica %d made %d decisions without Redis, want %d", i, n, decisions)
			}
		}
		return nil
	})
}

// audit waits for the replicas to catch up, and holds Redis's counts to the ledger.
// Redis has forgotten the charges in lost, which may be nil.
func (f *fleet) audit(t *testing.T, lost map[limiter.Key]account) {
	t.Helper()
	await(t, func() error {
		var errs []error
		for key, a := range f.ledger.snapshot() {
			if sent, due := a.charged+a.unsure, a.admitted+a.unsureRefused; sent != due {
				errs = append(errs, fmt.Errorf("sent Redis %d, want each of %d once: %+v", sent, due, a))
			}
			read := limiter.Request{Mode: limiter.DryRun, Hits: []limiter.Hit{{Key: key, Limit: a.limit}}}
			if _, err := f.auditor.Decide(t.Context(), read); err != nil {
				return err
			}
			least := a.charged - lost[key].charged
			if count := read.Hits[0].Result.Used; count < least || count > least+a.unsure {
				errs = append(errs, fmt.Errorf("Redis counts %d, want %d to %d: %+v", count, least, least+a.unsure, a))
			}
		}
		return errors.Join(errs...)
	})
	sum := f.ledger.total()
	t.Logf("admitted %d; charged %d, %d of them late; %d may have run", sum.admitted, sum.charged, sum.caughtUp, sum.unsure)
}
