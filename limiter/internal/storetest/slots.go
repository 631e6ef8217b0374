package storetest

import (
	"testing"
	"time"

	"github.com/weirproject/weir/limiter"
)

func slots(t *testing.T, store limiter.Store, clock *Clock) {
	key, limit := NewKey(), &limiter.Limit{Algorithm: limiter.Slots, Amount: 2, Period: 5 * sec}
	const take, keep, free = 7, 0, -1
	for i, want := range []struct {
		at         time.Duration
		cost       int64
		slot       limiter.Receipt
		used       int64
		retry      time.Duration
		noSuchSlot bool
	}{
		{cost: take, slot: 1, used: 1},
		{at: sec, cost: take, slot: 2, used: 2},
		{at: sec, cost: take, slot: 3, used: 2, retry: 4 * sec},
		{at: 2 * sec, cost: free, slot: 2, used: 1},
		{at: 2 * sec, cost: take, slot: 3, used: 2},
		{at: 2 * sec, cost: free, slot: 2, used: 2, noSuchSlot: true},
		{at: 4 * sec, cost: keep, slot: 1, used: 2},
		{at: 6 * sec, cost: take, slot: 4, used: 2, retry: sec},
		{at: 7 * sec, cost: keep, slot: 3, used: 1, noSuchSlot: true},
		{at: 9 * sec, cost: take, slot: 4, used: 1},
	} {
		clock.Set(want.at)
		allowed, results := Decide(t, store, limiter.Hit{Key: key, Limit: limit, Cost: want.cost, Receipt: want.slot})
		r, got := results[0], want
		got.slot, got.used, got.retry, got.noSuchSlot = r.Receipt, r.Used, r.RetryAfter, r.Events&limiter.NoSuchSlot != 0
		if got != want || allowed != (want.retry == 0) {
			t.Fatalf("call %d: got %+v (allowed: %t), want %+v", i, got, allowed, want)
		}
	}
}
