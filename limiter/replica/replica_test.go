package replica_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/storetest"
	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/limiter/replica"
)

func memory(tb testing.TB, now func() time.Time) *memstore.Store {
	store := memstore.New(memstore.Options{Now: now})
	tb.Cleanup(func() { _ = store.Close() })
	return store
}

func newStore(tb testing.TB, opts replica.Options) *replica.Store {
	opts.Local = memory(tb, opts.Now)
	store := replica.New(opts)
	tb.Cleanup(store.Close)
	return store
}

func newHit(limit limiter.Limit) limiter.Hit {
	return limiter.Hit{Key: storetest.NewKey(), Limit: &limit, Cost: 1}
}

func replicas(n int) func() int { return func() int { return n } }

func admitted(t *testing.T, store limiter.Store, tries int, hits ...limiter.Hit) (n int) {
	t.Helper()
	for range tries {
		if allowed, _ := storetest.Decide(t, store, hits...); allowed {
			n++
		}
	}
	return n
}

func used(t *testing.T, store limiter.Store, hit limiter.Hit) int64 {
	t.Helper()
	hits := []limiter.Hit{hit}
	if _, err := store.Decide(t.Context(), limiter.Request{Hits: hits, Mode: limiter.DryRun}); err != nil {
		t.Fatal(err)
	}
	return hits[0].Result.Used
}

func TestSharing(t *testing.T) {
	for name, c := range map[string]struct {
		limit       limiter.Limit
		first, next int // admitted by one replica of five, then by another
	}{
		"shared":                {limiter.Limit{Amount: 20}, 20, 0},
		"local":                 {limiter.Limit{Amount: 20, Sharing: limiter.Local}, 20, 20},
		"split":                 {limiter.Limit{Amount: 20, Sharing: limiter.Split}, 4, 4},
		"a share is at least 1": {limiter.Limit{Amount: 2, Sharing: limiter.Split, Algorithm: limiter.FixedWindow}, 1, 1},
		"a share of nothing":    {limiter.Limit{Sharing: limiter.Split}, 0, 0},
		"above the threshold":   {limiter.Limit{Amount: 11, Sharing: limiter.Split, SplitAbove: 2}, 2, 2},
		"at the threshold":      {limiter.Limit{Amount: 10, Sharing: limiter.Split, SplitAbove: 2}, 10, 0},
	} {
		t.Run(name, func(t *testing.T) {
			now := new(storetest.Clock).Now
			c.limit.Period = time.Second
			hit, opts := newHit(c.limit), replica.Options{Shared: memory(t, now), Replicas: replicas(5), Now: now}
			first, next := admitted(t, newStore(t, opts), 30, hit), admitted(t, newStore(t, opts), 30, hit)
			if first != c.first || next != c.next {
				t.Errorf("admitted %d and %d, want %d and %d", first, next, c.first, c.next)
			}
		})
	}
}

func TestARefusalInOneStoreSpendsNothingInTheOther(t *testing.T) {
	for _, amounts := range [][2]int64{{2, 9}, {9, 2}} {
		now := new(storetest.Clock).Now
		store := newStore(t, replica.Options{Shared: memory(t, now), Now: now})
		local := newHit(limiter.Limit{Amount: amounts[0], Period: time.Hour, Sharing: limiter.Local})
		shared := newHit(limiter.Limit{Amount: amounts[1], Period: time.Hour})
		admitted(t, store, 5, local, shared)
		allowed, r := storetest.Decide(t, store, local, shared)
		if allowed || r[0].Used != 2 || r[1].Used != 2 || used(t, store, local) != 2 {
			t.Errorf("amounts %v: allowed %t with %+v, want 2 used of each", amounts, allowed, r)
		}
	}
}

func TestARefundKeepsTheEventsOfItsCharge(t *testing.T) {
	store := newStore(t, replica.Options{Shared: memory(t, nil)})
	local := newHit(limiter.Limit{Amount: 1, Period: time.Hour, Sharing: limiter.Local, BlockFor: time.Hour, BlockOnReached: true})
	if _, r := storetest.Decide(t, store, local, newHit(limiter.Limit{Period: time.Hour})); r[0].Used != 0 || r[0].Events != limiter.Blocked {
		t.Errorf("got %+v", r[0])
	}
}

var errAway = errors.New("the store is away")

type away struct{}

func (away) Decide(context.Context, limiter.Request) (bool, error) { return false, errAway }

func TestOnFailure(t *testing.T) {
	store := newStore(t, replica.Options{Shared: away{}, Replicas: replicas(2)})
	hit := func(mode limiter.OnFailure) limiter.Hit {
		return newHit(limiter.Limit{Amount: 10, Period: 24 * time.Hour, OnFailure: mode})
	}
	for mode, want := range map[limiter.OnFailure]int{limiter.FailSplit: 5, limiter.FailOpen: 20, limiter.FailClosed: 0} {
		h := hit(mode)
		got := admitted(t, store, 20, h)
		if _, r := storetest.Decide(t, store, h); got != want || r[0].Events != limiter.StoreFailed {
			t.Errorf("mode %d admits %d with events %b, want %d", mode, got, r[0].Events, want)
		}
	}
	if split := hit(limiter.FailSplit); admitted(t, store, 1, split, hit(limiter.FailClosed)) != 0 || used(t, store, split) != 0 {
		t.Error("a request that fails closed passed or spent")
	}
	if _, err := store.Decide(t.Context(), limiter.Request{Hits: []limiter.Hit{hit(limiter.FailWithError)}}); !errors.Is(err, errAway) {
		t.Errorf("got error %v", err)
	}
}

func TestMaxKeysRefusesNewKeysUntilOneIsIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newStore(t, replica.Options{})
		limit := limiter.Limit{Amount: 9, Period: time.Second, MaxKeys: 2, IdleTTL: time.Minute}
		ada, bob, eve, site := newHit(limit), newHit(limit), newHit(limit), newHit(limiter.Limit{Amount: 9, Period: time.Hour})
		storetest.Decide(t, store, ada, bob)
		time.Sleep(time.Minute)
		if allowed, r := storetest.Decide(t, store, eve, site); allowed || r[0].Events != limiter.KeysFull || r[1].Used != 0 {
			t.Errorf("a third key: allowed %t with %+v", allowed, r)
		}
		if admitted(t, store, 1, ada) != 1 {
			t.Error("a known key is refused at the cap")
		}
		time.Sleep(time.Second)
		if admitted(t, store, 1, eve) != 1 || admitted(t, store, 1, bob) != 0 {
			t.Error("the idle key did not give way to the new one")
		}
	})
}

// A benchmark, because the race detector makes pools drop what they hold.
func BenchmarkPlainPathAllocatesNothing(b *testing.B) {
	local := memory(b, nil)
	for name, store := range map[string]limiter.Store{
		"memstore": local,
		"alone":    replica.New(replica.Options{Local: local}),
		"shared":   newStore(b, replica.Options{Shared: local}),
	} {
		b.Run(name, func(b *testing.B) {
			ctx := b.Context()
			req := limiter.Request{Hits: []limiter.Hit{newHit(limiter.Limit{Amount: 1 << 40, Period: time.Hour})}}
			decide := func() {
				if allowed, err := store.Decide(ctx, req); !allowed {
					b.Fatal("refused: ", err)
				}
			}
			if allocs := testing.AllocsPerRun(1000, decide); allocs != 0 {
				b.Errorf("%v allocations per decision", allocs)
			}
			b.ReportAllocs()
			for b.Loop() {
				decide()
			}
		})
	}
}
