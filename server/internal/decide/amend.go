package decide

import (
	"context"
	"time"

	"github.com/weirproject/weir/limiter"
)

// An Amender corrects charges that were made earlier, maybe by another policy. Its work
// shares the places in flight as one more domain would.
type Amender struct {
	decider *Decider
	own     occupancy
}

// NewAmender returns an amender of the decider's store.
func (d *Decider) NewAmender() *Amender { return &Amender{decider: d} }

// Amend runs work in one place, so that it is never shed halfway. An error is
// [ErrBusy], [ErrStore] or ctx's.
func (a *Amender) Amend(ctx context.Context, work func(limiter.Store) error) error {
	admission := a.decider.admission
	if !admission.prompt.enter(&a.own.prompt) {
		return ErrBusy
	}
	defer admission.prompt.leave(&a.own.prompt)
	return a.decider.noteOutcome(ctx, Domain{}, nil, work(admission.store))
}

// RankPrepaid counts what a case has paid ahead among its caller's requests. Settling
// would be more exact, but a ticket does not say whose it is.
func (d *Decider) RankPrepaid(b *Batch, c *Case, cost int64) {
	s := scene{domain: c.domain.known.native, descriptors: c.descriptors, resolution: &b.resolution, stale: true}
	if caller := s.domain.Caller(s.resolved()); caller.Value != "" {
		d.traffic.Ranking.Add(time.Now(), s.domain.Name(), caller, true, cost)
	}
}

// CountAllowed records requests that a client admitted by itself, if the limit still exists.
func (d *Decider) CountAllowed(domain, limit string, requests int64) {
	d.swap.Lock() // A reload must not drop the series between the test and the count.
	defer d.swap.Unlock()
	id := series{domain: label(domain), limit: label(limit), result: resultAllowed}
	if _, served := d.current.Load().series[id]; served {
		d.metrics.decisions.WithLabelValues(id.domain, id.limit, id.result).Add(float64(requests))
	}
}
