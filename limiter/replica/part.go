package replica

import (
	"context"
	"sync"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
)

// retrySoon is the wait after a refusal that no count lies behind.
const retrySoon = time.Second

// A part is the hits of a request that go to one store.
type part struct {
	store  limiter.Store
	hits   []limiter.Hit
	places []int // of the hits in their request
	shares []limiter.Limit
}

var parts = sync.Pool{New: func() any { return new(part) }}

func newPart() *part {
	p := parts.Get().(*part)
	p.reset()
	return p
}

func (p *part) reset() { p.hits, p.places, p.shares = p.hits[:0], p.places[:0], p.shares[:0] }

func (p *part) release() { parts.Put(p) }

func (p *part) add(hit limiter.Hit, place int) {
	p.hits, p.places = append(p.hits, hit), append(p.places, place)
}

// addShare adds a hit under one replica's share of its limit.
func (p *part) addShare(hit limiter.Hit, place int, replicas int64) {
	if replicas > 1 {
		hit.Limit = p.keep(share(hit.Limit, replicas))
	}
	p.add(hit, place)
}

// keep stores a limit until the part is reset.
func (p *part) keep(l limiter.Limit) *limiter.Limit {
	p.shares = append(p.shares, l)
	return &p.shares[len(p.shares)-1]
}

// decide sends the part to a store, vetoed unless the rest of req has passed.
func (p *part) decide(ctx context.Context, store limiter.Store, req limiter.Request, passed bool) (bool, error) {
	if len(p.hits) == 0 {
		return passed && req.Mode != limiter.Vetoed, nil
	}
	whole := req.Hits
	if req.Hits = p.hits; !passed && req.Mode == limiter.Spend {
		req.Mode = limiter.Vetoed
	}
	allowed, err := store.Decide(ctx, req)
	p.report(whole)
	return allowed && passed, err
}

func (p *part) report(whole []limiter.Hit) {
	for i, place := range p.places {
		whole[place].Result = p.hits[i].Result
	}
}

// refund takes back the charges of hits that passed, when their request did not
// after all, and corrects their results.
func refund(ctx context.Context, store limiter.Store, hits []limiter.Hit) {
	p := newPart()
	defer p.release()
	for i := range hits {
		if hit, due := step.Undo(&hits[i]); due {
			p.add(hit, i)
		}
	}
	if len(p.hits) == 0 {
		return
	}
	if _, err := store.Decide(ctx, limiter.Request{Hits: p.hits}); err != nil {
		return // The tokens are lost, which errs on the safe side.
	}
	for i, place := range p.places {
		p.hits[i].Result.Events |= hits[place].Result.Events
	}
	p.report(hits)
}
