package redisstore

import (
	"context"
	"sync"
	"time"

	"github.com/weirproject/weir/limiter"
)

// maxReplyTime bounds what is kept back from a caller's deadline.
const maxReplyTime = 50 * time.Millisecond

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
	d := decisions.Get().(*decision)
	d.store, d.req = s, req
	d.claims, d.places = d.claims[:0], d.places[:0]
	d.rest.req = limiter.Request{Hits: d.rest.req.Hits[:0], Mode: req.Mode, Patience: req.Patience}
	d.rest.apart, d.rest.redirects = false, 0
	d.rest.stage.Store(queued)
	return d
}

func (d *decision) release() {
	if d.timed {
		d.timer.Stop()
		d.timed = false
	}
	d.store, d.req = nil, limiter.Request{}
	if d.rest.stage.Load() != abandoned { // else a lane may still hold it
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
	if err != nil {
		d.store.seen.recall(d.req.Hits)
	}
	return allowed, err
}

func (d *decision) claimLeases(ctx context.Context) error {
	for i := range d.req.Hits {
		h := &d.req.Hits[i]
		c, pending := d.store.leases.claim(h)
		for pending != nil {
			if err := d.startWaiting(ctx, d.req.Hits[i:i+1]); err != nil {
				return err
			}
			if !d.wait(ctx, pending) {
				return whyGivenUp(ctx, true)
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
	if err := d.startWaiting(ctx, d.rest.req.Hits); err != nil {
		return false, err
	}
	if err := d.store.cluster.submit(&d.rest); err != nil {
		return false, err
	}
	d.store.counts.sent.Add(1)
	if !d.wait(ctx, d.answered) {
		return false, whyGivenUp(ctx, d.rest.abandon())
	}
	return d.answer.allowed, d.answer.err
}

// startWaiting starts the one timeout that all the decision's waits share. It fails at
// once if a server has been silent for longer than that.
func (d *decision) startWaiting(ctx context.Context, hits []limiter.Hit) error {
	if err := ctx.Err(); err != nil || d.timed {
		return err
	}
	now, patience := uptime(), d.store.timeout
	if deadline, ok := ctx.Deadline(); ok {
		// The caller's own clock started earlier, and the answer has yet to reach it.
		left := deadline.Sub(processStart) - time.Duration(now)
		patience = min(patience, left-min(left*2/5, maxReplyTime))
	}
	for i := range hits {
		if d.store.cluster.shardOf(&hits[i]).silence(now) >= patience {
			return errUnsentInTime
		}
	}
	d.timer.Reset(patience)
	d.timed = true
	return nil
}

func (d *decision) wait(ctx context.Context, ready <-chan struct{}) bool {
	select {
	case <-ready:
		return true
	case <-d.timer.C:
	case <-ctx.Done():
	}
	select { // On a busy machine the answer may have come meanwhile.
	case <-ready:
		d.timer.Reset(0)
		return true
	default:
		return false
	}
}

func whyGivenUp(ctx context.Context, unsent bool) error {
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case unsent:
		return errUnsentInTime
	}
	return errTimeout
}
