package decide

import "time"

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
