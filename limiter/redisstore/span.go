package redisstore

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
)

// errPartlyCharged replaces a part's error when the others may have been charged.
var errPartlyCharged = errors.New("a part of the Redis cluster did not answer")

// A span decides a call whose keys cannot share a script. Its parts are charged in
// parallel, and refunded if any refuses, so it may briefly under-admit and never
// over-admits.
type span struct {
	cluster *cluster
	whole   *call
	parts   []*part
}

type part struct {
	call
	places  []int // of its hits in the whole
	allowed bool
	err     error
}

func (c *cluster) submitSpan(whole *call) error {
	s := &span{cluster: c, whole: whole}
	for i := range whole.req.Hits {
		h := &whole.req.Hits[i]
		if err := c.shardOf(h).outage(); err != nil {
			return err
		}
		h.Result = limiter.Result{}
		s.parts = s.add(s.parts, *h, i, whole.req.Mode)
	}
	if whole.take() {
		s.send(s.parts, s.join)
	}
	return nil
}

// add puts a hit in the part for its bundle.
func (s *span) add(parts []*part, h limiter.Hit, place int, mode limiter.Mode) []*part {
	b := s.cluster.bundleOf(&h, s.whole.apart)
	i := slices.IndexFunc(parts, func(p *part) bool { return p.bundle == b })
	if i < 0 {
		p := &part{call: call{req: limiter.Request{Mode: mode, Patience: s.whole.req.Patience}, bundle: b, apart: s.whole.apart}}
		i, parts = len(parts), append(parts, p)
	}
	parts[i].req.Hits, parts[i].places = append(parts[i].req.Hits, h), append(parts[i].places, place)
	return parts
}

// send submits parts, copies their results to the whole, and calls then after the last.
func (s *span) send(parts []*part, then func()) {
	var left atomic.Int64
	left.Store(int64(len(parts)))
	for _, p := range parts {
		p.finish = func(a answer) {
			if p.allowed, p.err = a.allowed, a.err; a.err == nil {
				for i, place := range p.places {
					result := &s.whole.req.Hits[place].Result
					p.req.Hits[i].Result.Events |= result.Events
					*result = p.req.Hits[i].Result
				}
			}
			if left.Add(-1) == 0 {
				then()
			}
		}
		if err := s.cluster.submit(&p.call); err != nil {
			p.finish(answer{err: err})
		}
	}
}

func (s *span) join() {
	if !slices.ContainsFunc(s.parts, func(p *part) bool { return !p.allowed }) {
		s.whole.finish(answer{allowed: true})
		return
	}
	var refunds []*part
	charged := false // whether something stays charged, or may
	for _, p := range s.parts {
		if p.err != nil {
			charged = charged || !errors.Is(p.err, limiter.ErrUncharged)
			continue
		}
		for _, place := range p.places {
			h := &s.whole.req.Hits[place]
			h.Result.Delay, charged = 0, charged || h.Limit.Charging != limiter.ChargeAllowed
			if refund, due := step.Undo(h); due && p.allowed && p.req.Mode == limiter.Spend {
				refunds = s.add(refunds, refund, place, limiter.Spend)
			}
		}
	}
	if refunds == nil {
		s.refuse(charged)
		return
	}
	s.send(refunds, func() { s.refuse(charged || slices.ContainsFunc(refunds, failed)) })
}

func failed(p *part) bool { return p.err != nil }

func (s *span) refuse(charged bool) {
	var err error
	if i := slices.IndexFunc(s.parts, failed); i >= 0 {
		if err = s.parts[i].err; charged && errors.Is(err, limiter.ErrUncharged) {
			err = errPartlyCharged
		}
	}
	s.whole.finish(answer{err: err})
}
