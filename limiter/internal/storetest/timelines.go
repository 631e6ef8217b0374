package storetest

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/weirproject/weir/limiter"
)

const (
	ms   = time.Millisecond
	sec  = time.Second
	hour = time.Hour
	day  = 24 * time.Hour
)

// A timeline is the life of one bucket.
type timeline struct {
	name  string
	limit limiter.Limit
	calls []call
}

// A call is refused if it expects a retry time.
type call struct {
	at           time.Duration
	cost         int64
	remaining    int64
	reset, retry time.Duration
	// amount, if set, replaces the limit's from this call on.
	amount int64
}

func (tl timeline) run(t *testing.T, open Opener) {
	clock, key, limit := &Clock{}, NewKey(), &tl.limit
	store := open(t, clock.Now)
	if err := limit.Validate(); err != nil {
		t.Fatal(err)
	}
	for i, want := range tl.calls {
		if want.amount != 0 {
			changed := *limit
			changed.Amount, limit = want.amount, &changed
		}
		clock.Set(want.at)
		allowed, results := Decide(t, store, limiter.Hit{Key: key, Limit: limit, Cost: want.cost})
		r, got := results[0], want
		got.remaining, got.reset, got.retry = r.Remaining, r.ResetAfter, r.RetryAfter
		if got != want || allowed != (want.retry == 0) || r.Refused == allowed {
			t.Fatalf("call %d: allowed %t, refused %t\n got %+v\nwant %+v", i+1, allowed, r.Refused, got, want)
		}
	}
}

func bucket(amount int64, period time.Duration, burst int64) limiter.Limit {
	return limiter.Limit{Amount: amount, Period: period, Burst: burst}
}

func window(amount int64, period time.Duration, w limiter.Window) limiter.Limit {
	return limiter.Limit{Algorithm: limiter.FixedWindow, Amount: amount, Period: period, Window: w}
}

func timelines() []timeline {
	return slices.Concat(tokenBucketTimelines(), fixedWindowTimelines(), slidingTimelines(), modifierTimelines())
}

func tokenBucketTimelines() []timeline {
	return []timeline{
		{"a bucket admits its burst, then its rate", bucket(6, time.Minute, 2), []call{
			{cost: 1, remaining: 1, reset: 10 * sec},
			{cost: 1, reset: 20 * sec},
			{cost: 1, reset: 20 * sec, retry: 10 * sec},
			{at: 10*sec - time.Microsecond, cost: 1, reset: 10*sec + time.Microsecond, retry: time.Microsecond},
			{at: 10 * sec, cost: 1, reset: 20 * sec},
			{at: hour, cost: 1, remaining: 1, reset: 10 * sec},
		}},
		{"a cost above the burst is refused and spends nothing", bucket(10, time.Minute, 0), []call{
			{cost: 5, remaining: 5, reset: 30 * sec},
			{cost: 100, remaining: 5, reset: 30 * sec, retry: time.Minute},
			{cost: math.MaxInt64, remaining: 5, reset: 30 * sec, retry: time.Minute},
			{cost: 5, reset: time.Minute},
		}},
		{"cost 0 passes while anything is left", bucket(1, sec, 0), []call{
			{remaining: 1},
			{cost: 1, reset: sec},
			{reset: sec, retry: sec},
		}},
		{"a refund stops at full", bucket(10, 10*sec, 0), []call{
			{cost: 10, reset: 10 * sec},
			{cost: 1, reset: 10 * sec, retry: sec},
			{cost: -3, remaining: 3, reset: 7 * sec},
			{cost: 1, remaining: 2, reset: 8 * sec},
			{cost: math.MinInt64, remaining: 10},
		}},
		{"an amount of 0 refuses everything", bucket(0, sec, 5), []call{
			{cost: 1, retry: sec},
			{at: hour, retry: sec},
		}},
		{"usage survives a new amount", bucket(10, hour, 0), []call{
			{cost: 8, remaining: 2, reset: 48 * time.Minute},
			{amount: 20, remaining: 12, reset: 24 * time.Minute},
			{amount: 5, cost: 1, reset: 96 * time.Minute, retry: 48 * time.Minute},
			{amount: 20, cost: 1, remaining: 11, reset: 27 * time.Minute},
		}},
		{"a clock that steps back refills nothing twice", bucket(1, sec, 2), []call{
			{at: 10 * sec, cost: 1, remaining: 1, reset: sec},
			{at: 5 * sec, cost: 1, reset: 7 * sec},
			{at: 10 * sec, cost: 1, reset: 2 * sec, retry: sec},
			{at: 11 * sec, cost: 1, reset: 2 * sec},
		}},
		{"a budget beyond 32 bits stays exact", bucket(30_000_000_000, 30*day, 0), []call{
			{cost: 5_000_000_000, remaining: 25_000_000_000, reset: 5 * day},
			{at: day, cost: 26_000_000_000, reset: 30 * day},
			{at: day, cost: 1, reset: 30 * day, retry: 87 * time.Microsecond},
		}},
	}
}

func fixedWindowTimelines() []timeline {
	tokyo := window(1, day, limiter.CalendarDay)
	tokyo.Location = time.FixedZone("Tokyo", 9*3600)
	return []timeline{
		{"a window follows the clock", window(2, 10*sec, limiter.FromEpoch), []call{
			{at: 3 * sec, cost: 1, remaining: 1, reset: 7 * sec},
			{at: 9 * sec, cost: 1, reset: sec},
			{at: 9500 * ms, cost: 1, reset: 500 * ms, retry: 500 * ms},
			{at: 10 * sec, cost: 1, remaining: 1, reset: 10 * sec},
			{at: 9 * sec, cost: 1, reset: 11 * sec},
		}},
		{"a window opens at the first charge", window(1, 30*day, limiter.FromFirstUse), []call{
			{remaining: 1, reset: 30 * day},
			{at: day, cost: 1, reset: 30 * day},
			{at: 30 * day, cost: 1, reset: day, retry: day},
			{at: 45 * day, cost: 1, reset: 30 * day},
		}},
		{"a month is the calendar's", window(5, 30*day, limiter.CalendarMonth), []call{
			{at: day - sec, cost: 5, reset: sec},
			{at: day - sec, cost: 1, reset: sec, retry: sec},
			{at: day, cost: 5, reset: 29 * day},
			{at: 30*day - sec, cost: 1, reset: sec, retry: sec},
			{at: 30 * day, cost: 1, remaining: 4, reset: 31 * day},
		}},
		{"a day ends at its zone's midnight", tokyo, []call{
			{cost: 1, reset: 15 * hour},
			{at: 15 * hour, cost: 1, reset: day},
		}},
		{"a quota may never renew", window(2, 0, limiter.Forever), []call{
			{cost: 2, reset: limiter.Never},
			{at: 3650 * day, cost: 1, reset: limiter.Never, retry: limiter.Never},
		}},
		{"counts are exact up to 2^53", window(limiter.MaxCount, hour, limiter.FromEpoch), []call{
			{cost: limiter.MaxCount + 1, remaining: limiter.MaxCount, reset: hour, retry: hour},
			{cost: limiter.MaxCount - 1, remaining: 1, reset: hour},
			{cost: 2, remaining: 1, reset: hour, retry: hour},
			{cost: 1, reset: hour},
			{cost: -1, remaining: 1, reset: hour},
		}},
	}
}

func sliding(a limiter.Algorithm, amount int64, period time.Duration) limiter.Limit {
	return limiter.Limit{Algorithm: a, Amount: amount, Period: period}
}

func slidingTimelines() []timeline {
	return []timeline{
		{"the last window fades evenly", sliding(limiter.SlidingWindow, 10, 10*sec), []call{
			{at: 9 * sec, cost: 10, reset: 11 * sec},
			{at: 10 * sec, cost: 1, reset: 10 * sec, retry: sec},
			{at: 15 * sec, cost: 4, remaining: 1, reset: 15 * sec},
			{at: 12 * sec, cost: 1, reset: 18 * sec, retry: 3 * sec},
			{at: 30 * sec, cost: 10, reset: 20 * sec},
		}},
		{"a log admits its amount in any period", sliding(limiter.SlidingLog, 3, 10*sec), []call{
			{cost: 1, remaining: 2, reset: 10 * sec},
			{at: 4 * sec, cost: 2, reset: 10 * sec},
			{at: 9 * sec, cost: 1, reset: 5 * sec, retry: sec},
			{at: 9 * sec, cost: 2, reset: 5 * sec, retry: 5 * sec},
			{at: 10 * sec, cost: 1, reset: 10 * sec},
			{at: 11 * sec, cost: -2, remaining: 2, reset: 3 * sec},
			{at: 2 * sec, cost: 1, remaining: 1, reset: 12 * sec},
		}},
	}
}

func modifierTimelines() []timeline {
	arrest, postpaid, blocking := sliding(limiter.SlidingLog, 2, 10*sec), bucket(10, 10*sec, 0), bucket(1, sec, 0)
	arrest.Charging, postpaid.Charging, blocking.BlockFor = limiter.ChargeRefused, limiter.Postpaid, time.Minute
	sentinel := arrest
	sentinel.BlockFor, sentinel.BlockOnReached = 10*sec, true
	smoothed := sliding(limiter.SlidingLog, 100, time.Minute)
	smoothed.Smoothing = limiter.Smoothing{Threshold: 5, Step: 5, Trigger: 0.5, Delay: 10 * sec}
	return []timeline{
		{"spike arrest counts refusals", arrest, []call{
			{cost: 1, remaining: 1, reset: 10 * sec},
			{at: sec, cost: 1, reset: 10 * sec},
			{at: 9 * sec, cost: 1, reset: 10 * sec, retry: 2 * sec},
			{at: 10500 * ms, cost: 1, reset: 10 * sec, retry: 8500 * ms},
			{at: 19 * sec, cost: 1, reset: 10 * sec},
		}},
		{"only its block makes a sentinel refuse", sentinel, []call{
			{cost: 1, remaining: 1, reset: 10 * sec},
			{at: sec, cost: 1, reset: 10 * sec},
			{at: 9 * sec, cost: 1, reset: 10 * sec, retry: 2 * sec},
			{at: 10500 * ms, cost: 1, reset: 10 * sec, retry: 500 * ms},
			{at: 12 * sec, cost: 1, reset: 10 * sec},
		}},
		{"postpaid runs into debt", postpaid, []call{
			{cost: 25, reset: 25 * sec},
			{at: 15 * sec, reset: 10 * sec, retry: sec},
			{at: 16 * sec, remaining: 1, reset: 9 * sec},
		}},
		{"refusals do not extend a block", blocking, []call{
			{cost: 1, reset: sec},
			{cost: 1, reset: time.Minute, retry: time.Minute},
			{at: 59 * sec, cost: 1, reset: sec, retry: sec},
			{at: time.Minute, cost: 1, reset: sec},
		}},
		{"a wait outlasts a smoothed allowance", smoothed, []call{
			{cost: 5, reset: time.Minute},
			{at: 11 * sec, cost: 5, reset: time.Minute},
			{at: 11 * sec, cost: 1, reset: time.Minute, retry: time.Minute},
			{at: 71 * sec, cost: 1, remaining: 4, reset: time.Minute},
		}},
	}
}
