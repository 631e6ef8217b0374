package redisstore

import (
	"context"
	"fmt"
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

	sent     bool
	answer   answer
	answered latch
	// deadline is the uptime at which all waiting ends, or zero before the first wait.
	deadline int64
}

var decisions = sync.Pool{New: func() any {
	d := new(decision)
	d.answered.init()
	d.rest.finish = func(a answer) {
		d.answer = a
		d.answered.open()
	}
	return d
}}

func newDecision(s *Store, req limiter.Request) *decision {
	d := decisions.Get().(*decision)
	d.store, d.req = s, req
	return d
}

func (d *decision) release() {
	d.store, d.req, d.deadline = nil, limiter.Request{}, 0
	if d.rest.stage.Load() != abandoned { // else a lane may still hold it
		decisions.Put(d)
	}
}

// begin answers the request from memory if it can, and else sends it. It waits only for
// a lease that is being renewed.
func (d *decision) begin(ctx context.Context) {
	s := d.store
	d.sent, d.answer, d.claims, d.places = false, answer{}, d.claims[:0], d.places[:0]
	d.rest.req = limiter.Request{Hits: d.rest.req.Hits[:0], Mode: d.req.Mode, Patience: d.req.Patience}
	d.rest.apart, d.rest.redirects = false, 0
	d.rest.stage.Store(queued)
	switch err := d.claimLeases(ctx); {
	case err != nil:
		d.answer.err = err
	case len(d.places) == 0:
		s.counts.leased.Add(1)
		d.answer.allowed = d.req.Mode != limiter.Vetoed
	case s.seen.refuses(d.rest.req):
		s.counts.remembered.Add(1)
	default:
		if err := d.send(ctx); err != nil {
			d.answer.err = err
		}
	}
}

// end waits for the answer, and releases the decision.
func (d *decision) end(ctx context.Context) (allowed bool, err error) {
	defer d.release()
	allowed, err = d.await(ctx)
	if !allowed && err == nil && d.overtakenByLease() {
		d.begin(ctx)
		allowed, err = d.await(ctx)
	}
	if err != nil {
		d.store.seen.recall(d.req.Hits)
		return false, err
	}
	for i, place := range d.places {
		d.req.Hits[place].Result = d.rest.req.Hits[i].Result
	}
	return allowed, nil
}

func (d *decision) await(ctx context.Context) (allowed bool, err error) {
	if d.sent && !d.answered.pass(ctx, d.deadline) {
		err = whyGivenUp(ctx, d.rest.abandon())
	} else {
		allowed, err = d.answer.allowed, d.answer.err
	}
	if !allowed || d.req.Mode == limiter.DryRun {
		for _, c := range d.claims {
			c.undo()
		}
	}
	return allowed, err
}

// overtakenByLease reports whether Redis refused a request, and charged it nothing, on a
// bucket that this replica leased while the request was on its way.
func (d *decision) overtakenByLease() (overtaken bool) {
	for i := range d.rest.req.Hits {
		h := &d.rest.req.Hits[i]
		if !d.sent || d.req.Mode != limiter.Spend || h.Limit.Charging != limiter.ChargeAllowed || h.Result.Events != 0 {
			return false
		}
		overtaken = overtaken || h.Result.Refused && d.store.leases.of(h) != nil
	}
	return overtaken
}

func (d *decision) claimLeases(ctx context.Context) error {
	if len(d.req.Hits) > MaxHits {
		return fmt.Errorf("a request with %d limits is over the maximum of %d", len(d.req.Hits), MaxHits)
	}
	for i := range d.req.Hits {
		h := &d.req.Hits[i]
		c, pending := d.store.leases.claim(h, d.req.Mode)
		for pending != nil {
			if err := d.startWaiting(ctx, d.req.Hits[i:i+1]); err != nil {
				return err
			}
			if !closesBy(ctx, pending, d.deadline) {
				return whyGivenUp(ctx, true)
			}
			c, pending = d.store.leases.claim(h, d.req.Mode)
		}
		if c.lease != nil {
			d.claims = append(d.claims, c)
		} else {
			d.rest.req.Hits, d.places = append(d.rest.req.Hits, *h), append(d.places, i)
		}
	}
	return nil
}

func (d *decision) send(ctx context.Context) error {
	if err := d.startWaiting(ctx, d.rest.req.Hits); err != nil {
		return err
	}
	if err := d.store.cluster.submit(&d.rest); err != nil {
		return err
	}
	d.sent = true
	d.store.counts.sent.Add(1)
	return nil
}

// startWaiting starts the one timeout that all the decision's waits share. It fails at
// once if a server has been silent for longer than that.
func (d *decision) startWaiting(ctx context.Context, hits []limiter.Hit) error {
	if err := ctx.Err(); err != nil || d.deadline != 0 {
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
	d.deadline = now + int64(patience)
	return nil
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
