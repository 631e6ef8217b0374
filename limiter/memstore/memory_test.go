package memstore_test

import (
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/storetest"
	"github.com/weirproject/weir/limiter/memstore"
)

func liveHeap() float64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkMemoryPerKey(b *testing.B) {
	const keys, most = 1_000_000, 128
	limit := &limiter.Limit{Amount: 10, Period: 24 * time.Hour}
	for b.Loop() {
		before, store, hits := liveHeap(), newStore(b, memstore.Options{}), make([]limiter.Hit, 1)
		for i := range keys {
			hits[0] = limiter.Hit{Key: limit.ID.Key(strconv.Itoa(i)), Limit: limit, Cost: 1}
			if _, err := store.Decide(b.Context(), limiter.Request{Hits: hits}); err != nil {
				b.Fatal(err)
			}
		}
		perKey := (liveHeap() - before) / keys
		b.ReportMetric(perKey, "B/key")
		if held := store.Stats().Keys; held != keys || perKey > most {
			b.Errorf("%d keys take %.0f bytes each, want %d at %d or less", held, perKey, keys, most)
		}
	}
}

func TestALogDoesNotGrowWithRefusals(t *testing.T) {
	clock := &storetest.Clock{}
	store := open(t, clock.Now)
	limit := &limiter.Limit{Algorithm: limiter.SlidingLog, Charging: limiter.ChargeRefused, Amount: 100, Period: time.Hour}
	hit, before := limiter.Hit{Key: storetest.NewKey(), Limit: limit, Cost: 1}, liveHeap()
	for range 100_000 { // which would take 1.6 MB to remember
		clock.Add(time.Millisecond)
		storetest.Decide(t, store, hit)
	}
	grown := liveHeap() - before
	if _, results := storetest.Decide(t, store, hit); grown > 200_000 || results[0].Used != limit.Amount {
		t.Errorf("the heap grew by %.0f bytes, with %d used", grown, results[0].Used)
	}
}

func TestAnIdleBucketIsForgotten(t *testing.T) {
	clock := &storetest.Clock{}
	store := open(t, clock.Now)
	hit := limiter.Hit{Key: storetest.NewKey(), Limit: &limiter.Limit{Amount: 1, Period: time.Hour, IdleTTL: time.Minute}, Cost: 1}
	for _, call := range []struct {
		after time.Duration
		want  bool
	}{{0, true}, {time.Minute, false}, {time.Minute, false}, {time.Minute + time.Microsecond, true}} {
		clock.Add(call.after)
		if allowed, _ := storetest.Decide(t, store, hit); allowed != call.want {
			t.Fatalf("at %s: allowed %t", clock.Now(), allowed)
		}
	}
}
