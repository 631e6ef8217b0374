package replica_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/storetest"
	"github.com/weirproject/weir/limiter/replica"
)

const ms, sec = time.Millisecond, time.Second

func expectHold(t *testing.T, store limiter.Store, wantAllowed bool, want time.Duration, hits ...limiter.Hit) []limiter.Result {
	t.Helper()
	start := time.Now()
	allowed, results := storetest.Decide(t, store, hits...)
	if held := time.Since(start); allowed != wantAllowed || held != want || results[0].Delay != want {
		t.Errorf("allowed %t after %s with %+v, want %t after %s", allowed, held, results, wantAllowed, want)
	}
	return results
}

func TestHolds(t *testing.T) {
	throttled := func(maxDelay time.Duration) limiter.Limit {
		return limiter.Limit{Algorithm: limiter.FixedWindow, Amount: 1, Period: 5 * sec, RetryEvery: 2 * sec, MaxDelay: maxDelay}
	}
	for name, c := range map[string]struct {
		limit   limiter.Limit
		allowed bool
		held    time.Duration // for a second request, 100 ms after the first
	}{
		"a token within reach":  {limiter.Limit{Amount: 1, Period: sec, MaxDelay: 900 * ms}, true, 900 * ms},
		"a token out of reach":  {limiter.Limit{Amount: 1, Period: sec, MaxDelay: 899 * ms}, false, 0},
		"a log":                 {limiter.Limit{Algorithm: limiter.SlidingLog, Amount: 1, Period: sec, MaxDelay: sec}, true, 900 * ms},
		"enough retries":        {throttled(6 * sec), true, 6 * sec},
		"too few retries":       {throttled(5 * sec), false, 0},
		"a shadow limit's hold": {limiter.Limit{Amount: 1, Period: sec, MaxDelay: sec, Shadow: true}, true, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				store, hit := newStore(t, replica.Options{}), newHit(c.limit)
				expectHold(t, store, true, 0, hit)
				time.Sleep(100 * ms)
				expectHold(t, store, c.allowed, c.held, hit)
			})
		})
	}
}

func TestAHeldRequestIsNotRefusedForItsOwnCharge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newStore(t, replica.Options{})
		rate := newHit(limiter.Limit{Algorithm: limiter.SlidingLog, Amount: 1, Period: sec, MaxDelay: sec})
		budget := newHit(limiter.Limit{Algorithm: limiter.FixedWindow, Amount: 1, Period: time.Hour, Charging: limiter.Postpaid})
		expectHold(t, store, true, 0, rate)
		if r := expectHold(t, store, true, sec, rate, budget); r[1].Used != 1 {
			t.Errorf("the budget is charged %d times", r[1].Used)
		}
	})
}

func TestAHoldEndsWithItsCaller(t *testing.T) {
	for _, algorithm := range []limiter.Algorithm{limiter.TokenBucket, limiter.SlidingLog} {
		synctest.Test(t, func(t *testing.T) {
			store, hit := newStore(t, replica.Options{}), newHit(limiter.Limit{Algorithm: algorithm, Amount: 1, Period: sec, MaxDelay: time.Hour})
			expectHold(t, store, true, 0, hit)
			req, start := limiter.Request{Hits: []limiter.Hit{hit}}, time.Now()

			short, stop := context.WithTimeout(t.Context(), sec)
			defer stop()
			if allowed, err := store.Decide(short, req); allowed || err != nil || time.Since(start) != 0 {
				t.Errorf("a wait up to the deadline: allowed %t, error %v after %s", allowed, err, time.Since(start))
			}

			ctx, cancel := context.WithCancel(t.Context())
			time.AfterFunc(100*ms, cancel)
			if allowed, err := store.Decide(ctx, req); allowed || !errors.Is(err, context.Canceled) || store.Held() != 0 {
				t.Errorf("a cancelled hold: allowed %t, error %v, %d held", allowed, err, store.Held())
			}
			expectHold(t, store, true, 900*ms, hit)
		})
	}
}

func TestHeldRequestsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store, limit := newStore(t, replica.Options{MaxHeld: 8}), limiter.Limit{Amount: 1, Period: sec, MaxDelay: time.Hour}
		shadow := newHit(limit) // shared by all, and must not take their seats
		shadow.Limit.Shadow = true
		var callers sync.WaitGroup
		for range 4 {
			hit := newHit(limit)
			expectHold(t, store, true, 0, hit, shadow)
			for _, wait := range []time.Duration{sec, 2 * sec} {
				callers.Go(func() { expectHold(t, store, true, wait, hit, shadow) })
				synctest.Wait()
			}
			expectHold(t, store, false, 0, hit, shadow)
		}
		late := newHit(limit)
		expectHold(t, store, true, 0, late)
		expectHold(t, store, false, 0, late)
		held := store.Held()
		if callers.Wait(); held != 8 || store.Held() != 0 {
			t.Errorf("%d were held and %d still are, want 8 and 0", held, store.Held())
		}
	})
}
