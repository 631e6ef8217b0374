package redisstore

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/weirproject/weir/limiter"
)

var errTimeout = errors.New("no answer from Redis in time")

// A decision takes one request through the fast path. Leases pay for the hits that
// they can; the rest are refused from memory or sent to Redis.
type decision struct {
	store *Store
	req   limiter.Request

	claims []claim
	// rest has copies of the hits that no lease pays for, so that a lane can still
	// write to them after the caller has left. places are their indexes in req.
	rest   call
	places []int

	answer   answer
	answered chan struct{}
	timer    *time.Timer
	timed    bool // whether timer runs
}

var decisions = sync.Pool{New: func() any {
	d := &decision{answered: make(chan struct{}, 1), timer: time.NewTimer(time.Hour)}
	d.timer.Stop()
	d.rest.finish = func(a answer) {
		d.answer = a
		d.answered <- struct{}{}
	}
	return d
}}

func newDecision(s *Store, req limiter.Request) *decision {
	d := decisions.Get().(*decision) //nolint:errcheck // The pool holds nothing else.
	d.store, d.req = s, req
	d.claims, d.places = d.claims[:0], d.places[:0]
	d.rest.req = limiter.Request{Hits: d.rest.req.Hits[:0], Mode: req.Mode, Patience: req.Patience}
	return d
}

func (d *decision) release() {
	if d.timed {
		d.timer.Stop()
		d.timed = false
	}
	d.store, d.req = nil, limiter.Request{}
	if !d.rest.abandoned.Load() { // else a lane may still hold it
		decisions.Put(d)
	}
}

func (d *decision) run(ctx context.Context) (allowed bool, err error) {
	if err = d.claimLeases(ctx); err == nil {
		allowed, err = d.decideRest(ctx)
	}
	if !allowed || d.req.Mode == limiter.DryRun {
		for _, c := range d.claims {
			c.undo()
		}
	}
	return allowed, err
}

func (d *decision) claimLeases(ctx context.Context) error {
	for i := range d.req.Hits {
		h := &d.req.Hits[i]
		c, pending := d.store.leases.claim(h)
		for pending != nil {
			if err := d.wait(ctx, pending); err != nil {
				return err
			}
			c, pending = d.store.leases.claim(h)
		}
		if c.lease != nil {
			d.claims = append(d.claims, c)
		} else {
			d.rest.req.Hits, d.places = append(d.rest.req.Hits, *h), append(d.places, i)
		}
	}
	return nil
}

func (d *decision) decideRest(ctx context.Context) (allowed bool, err error) {
	s := d.store
	switch {
	case len(d.places) == 0:
		s.counts.leased.Add(1)
		return d.req.Mode != limiter.Vetoed, nil
	case s.seen.refuses(d.rest.req):
		s.counts.remembered.Add(1)
	default:
		s.counts.sent.Add(1)
		if allowed, err = d.askRedis(ctx); err != nil {
			return false, err
		}
	}
	for i, place := range d.places {
		d.req.Hits[place].Result = d.rest.req.Hits[i].Result
	}
	return allowed, nil
}

func (d *decision) askRedis(ctx context.Context) (bool, error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	if err := d.store.batcher.submit(&d.rest); err != nil {
		return false, err
	}
	if err := d.wait(ctx, d.answered); err != nil {
		d.rest.abandoned.Store(true)
		return false, err
	}
	return d.answer.allowed, d.answer.err
}

// wait blocks until ready. All the waits of a decision share one timeout.
func (d *decision) wait(ctx context.Context, ready <-chan struct{}) error {
	if !d.timed {
		d.timer.Reset(d.store.timeout)
		d.timed = true
	}
	select {
	case <-ready:
		return nil
	case <-d.timer.C:
		return errTimeout
	case <-ctx.Done():
		return ctx.Err()
	}
}
