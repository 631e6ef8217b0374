package redisstore

import "sync/atomic"

// A lane takes batches of calls to its shard, one round trip after another.
type lane struct {
	// sentAt is when the round trip under way began, or zero.
	sentAt atomic.Int64

	calls []*call
	// parcels holds those in use, then spare ones up to its capacity.
	parcels  []*parcel
	byBundle map[bundle]*parcel
}

func (l *lane) runUntilDrained(s *shard) {
	l.byBundle = map[bundle]*parcel{}
	for {
		if l.calls = s.queue.take(l.calls[:0]); len(l.calls) == 0 {
			return
		}
		if err := s.outage(); err != nil {
			for _, c := range l.calls {
				c.finish(answer{err: err})
			}
			continue
		}
		l.pack()
		client := s.client.Load()
		l.sentAt.Store(uptime())
		s.runner.run(client, l.parcels)
		s.answeredAt.Store(uptime())
		l.sentAt.Store(0)
		for _, p := range l.parcels {
			if p.err == nil {
				l.deliver(s, p)
			} else if to, redirected := asRedirect(p.err, s.addr); redirected {
				s.cluster.follow(to, p.calls)
			} else {
				s.trip(client, p.err)
				l.fail(s, p)
			}
		}
	}
}

// pack puts the calls of each bundle in one parcel.
func (l *lane) pack() {
	l.parcels = l.parcels[:0]
	clear(l.byBundle)
	var p *parcel
	for i, c := range l.calls {
		if i == 0 || c.bundle != l.calls[i-1].bundle {
			p = l.parcelFor(c.bundle)
		}
		p.calls = append(p.calls, c)
		p.batch.Add(c.req)
	}
}

func (l *lane) parcelFor(b bundle) *parcel {
	p := l.byBundle[b]
	if p != nil {
		return p
	}
	if n := len(l.parcels); n < cap(l.parcels) {
		p = l.parcels[:n+1][n]
	}
	if p == nil {
		p = new(parcel)
	}
	p.batch.Reset()
	p.calls, p.asking = p.calls[:0], b.asking
	l.parcels, l.byBundle[b] = append(l.parcels, p), p
	return p
}

func (*lane) deliver(s *shard, p *parcel) {
	for _, c := range p.calls {
		a := answer{timing: p.timing}
		a.allowed, a.buckets = p.batch.Replay(c.req)
		s.cluster.observe(c.req, a)
		c.finish(a)
	}
}

func (*lane) fail(s *shard, p *parcel) {
	s.runner.counts.errors.Add(1)
	err := describe(p.err)
	for _, c := range p.calls {
		c.finish(answer{err: err})
	}
}
