package storetest

import (
	"cmp"
	"math/big"
	"sort"
	"testing"
	"time"

	"github.com/weirproject/weir/limiter"
)

// CheckAgainstModel holds a store to the answers of a slow and obvious model, over
// seeded random requests. It starts no subtests, so it can run under synctest.
func CheckAgainstModel(t *testing.T, open Opener) {
	clock := &Clock{}
	store := open(t, clock.Now)
	for seed := range uint64(60) {
		g, m := NewGenerator(seed), model{}
		var buckets []limiter.Hit
		for range 3 {
			h := limiter.Hit{Key: NewKey(), Limit: g.Limit()}
			buckets, m[h.Key] = append(buckets, h), newModelBucket(h.Limit)
		}
		for call := range 80 {
			clock.Add(g.Move())
			req := g.Request(buckets)
			allowed, results := decide(t, store, req)
			wantAllowed, want := m.decide(req, clock.Now().UnixMicro())
			for i, got := range results {
				if got.Receipt, got.Capacity = 0, 0; allowed != wantAllowed || got != want[i] {
					t.Fatalf("seed %d, call %d, mode %d, cost %d on %+v:\n got %t %+v\nwant %t %+v",
						seed, call, req.Mode, req.Hits[i].Cost, *req.Hits[i].Limit, allowed, got, wantAllowed, want[i])
				}
			}
		}
	}
}

// A modelBucket is an immutable account of one bucket.
type modelBucket interface {
	used(at int64) int64
	// renewed is the first time at which the bucket has all its room again.
	renewed(now int64) int64
	charged(cost, now int64) modelBucket
}

func newModelBucket(l *limiter.Limit) modelBucket {
	if l.Algorithm == limiter.TokenBucket {
		return leakingLevel{limit: l, level: new(big.Rat)}
	}
	return countInWindow{limit: l}
}

type model map[limiter.Key]modelBucket

func (m model) decide(req limiter.Request, now int64) (allowed bool, results []limiter.Result) {
	allowed = req.Mode != limiter.Vetoed
	for _, h := range req.Hits {
		refused := h.Cost >= 0 && !fits(m[h.Key], h, now)
		allowed = allowed && (!refused || h.Limit.Shadow)
		results = append(results, limiter.Result{Refused: refused})
	}
	for i, h := range req.Hits {
		r, b := &results[i], m[h.Key]
		charge := allowed && !r.Refused || r.Refused && h.Limit.Charging == limiter.ChargeRefused || h.Limit.Charging == limiter.ChargeAlways
		if cost := max(-b.used(now), min(h.Cost, limiter.MaxCount-b.used(now))); charge && cost != 0 && req.Mode != limiter.DryRun {
			b = b.charged(cost, now)
			m[h.Key] = b
		}
		r.Used = b.used(now)
		r.Remaining = max(h.Limit.Capacity()-r.Used, 0)
		r.ResetAfter = waitUntil(b.renewed(now), now)
		if r.Refused && max(h.Cost, 1) > h.Limit.Capacity() {
			r.RetryAfter = max(r.ResetAfter, h.Limit.Period)
		} else if r.Refused {
			r.RetryAfter = waitUntil(firstTime(now, func(at int64) bool { return fits(b, h, at) }), now)
		}
	}
	return allowed, results
}

func fits(b modelBucket, h limiter.Hit, at int64) bool {
	return max(h.Cost, 1) <= h.Limit.Capacity()-b.used(at)
}

// endOfTime is later than any wait that a store can state.
const endOfTime = 4 * limiter.MaxCount

func firstTime(from int64, holds func(at int64) bool) int64 {
	return from + int64(sort.Search(int(endOfTime-from), func(wait int) bool { return holds(from + int64(wait)) }))
}

func waitUntil(at, now int64) time.Duration {
	return time.Duration(min(at-now, limiter.MaxCount)) * time.Microsecond
}

// leakingLevel is a token bucket as an exact fraction that drains from a time on.
type leakingLevel struct {
	limit *limiter.Limit
	level *big.Rat
	since int64
}

func (b leakingLevel) levelAt(at int64) *big.Rat {
	drained := big.NewRat(b.limit.Amount, b.limit.Period.Microseconds())
	drained.Mul(drained, big.NewRat(max(at-b.since, 0), 1))
	return atLeastZero(drained.Sub(b.level, drained))
}

func atLeastZero(r *big.Rat) *big.Rat {
	if r.Sign() < 0 {
		return new(big.Rat)
	}
	return r
}

func (b leakingLevel) used(at int64) int64 {
	level := b.levelAt(at)
	whole := new(big.Int).Quo(level.Num(), level.Denom()).Int64()
	if level.IsInt() {
		return whole
	}
	return whole + 1
}

func (b leakingLevel) renewed(now int64) int64 {
	return firstTime(now, func(at int64) bool { return b.used(at) == 0 })
}

func (b leakingLevel) charged(cost, now int64) modelBucket {
	level := b.levelAt(now)
	return leakingLevel{b.limit, atLeastZero(level.Add(level, big.NewRat(cost, 1))), max(now, b.since)}
}

// countInWindow is a fixed window as a count that lapses at its end.
type countInWindow struct {
	limit      *limiter.Limit
	count, end int64
}

func (w countInWindow) used(at int64) int64 {
	if at >= w.end {
		return 0
	}
	return w.count
}

func (w countInWindow) renewed(now int64) int64 {
	if now < w.end {
		return w.end
	}
	period := w.limit.Period.Microseconds()
	zone := cmp.Or(w.limit.Location, time.UTC)
	year, month, day := time.UnixMicro(now).In(zone).Date()
	return map[limiter.Window]int64{
		limiter.FromEpoch:     (now/period + 1) * period,
		limiter.FromFirstUse:  now + period,
		limiter.Forever:       endOfTime,
		limiter.CalendarDay:   time.Date(year, month, day+1, 0, 0, 0, 0, zone).UnixMicro(),
		limiter.CalendarMonth: time.Date(year, month+1, 1, 0, 0, 0, 0, zone).UnixMicro(),
	}[w.limit.Window]
}

func (w countInWindow) charged(cost, now int64) modelBucket {
	return countInWindow{w.limit, w.used(now) + cost, w.renewed(now)}
}
