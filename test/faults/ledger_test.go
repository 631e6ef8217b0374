package faults

import (
	"context"
	"errors"
	"maps"
	"sync"

	"github.com/weirproject/weir/limiter"
)

// A ledger watches both sides of each replica: what it admits, and what it asks
// of Redis. Only there can a call that may have run be told from one that did not.
type ledger struct {
	mu       sync.Mutex
	accounts map[limiter.Key]account
}

// An account is the costs that went through one bucket.
type account struct {
	limit *limiter.Limit

	admitted int64
	// charged was acknowledged by Redis, and caughtUp is the part that came late.
	charged, caughtUp int64
	// unsure may have run, and unsureRefused is the part that on_failure then refused.
	unsure, unsureRefused int64

	// byRedis and byFallback count each replica's decisions by what made them.
	byRedis, byFallback [replicas]int
}

func (l *ledger) update(h *limiter.Hit, change func(*account)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.accounts[h.Key]
	change(&a)
	l.accounts[h.Key] = a
}

func (l *ledger) snapshot() map[limiter.Key]account {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.accounts)
}

// total sums the accounts.
func (l *ledger) total() (sum account) {
	for _, a := range l.snapshot() {
		sum.admitted += a.admitted
		sum.charged += a.charged
		sum.caughtUp += a.caughtUp
		sum.unsure += a.unsure
		for i := range replicas {
			sum.byRedis[i] += a.byRedis[i]
			sum.byFallback[i] += a.byFallback[i]
		}
	}
	return sum
}

// An attempt is a decision's own call to Redis. Any other call is catching up.
type attempt struct{ mayHaveRun bool }

type attemptKey struct{}

// A front stands between a server and its replica.
type front struct {
	next    limiter.Store
	ledger  *ledger
	replica int
}

func (f front) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	var own attempt
	allowed, err := f.next.Decide(context.WithValue(ctx, attemptKey{}, &own), req)
	for i := range req.Hits {
		h := &req.Hits[i]
		f.ledger.update(h, func(a *account) {
			a.limit = h.Limit
			if allowed {
				a.admitted += h.Cost
			} else if own.mayHaveRun {
				a.unsureRefused += h.Cost
			}
			if h.Result.Events&limiter.StoreFailed != 0 {
				a.byFallback[f.replica]++
			} else {
				a.byRedis[f.replica]++
			}
		})
	}
	return allowed, err
}

// A back stands between a replica and its Redis store.
type back struct {
	next   limiter.Store
	ledger *ledger
}

func (b back) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	allowed, err := b.next.Decide(ctx, req)
	mayHaveRun := err != nil && !errors.Is(err, limiter.ErrUncharged)
	own, isOwn := ctx.Value(attemptKey{}).(*attempt)
	if isOwn {
		own.mayHaveRun = mayHaveRun
	}
	for i := range req.Hits {
		h := &req.Hits[i]
		b.ledger.update(h, func(a *account) {
			switch {
			case mayHaveRun:
				a.unsure += h.Cost
			case err != nil:
			case !isOwn:
				a.charged += h.Cost
				a.caughtUp += h.Cost
			case allowed:
				a.charged += h.Cost
			}
		})
	}
	return allowed, err
}
