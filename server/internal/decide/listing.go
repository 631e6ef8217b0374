package decide

import "iter"

// OnlyDomain returns the current policy's domain, if it has exactly one.
func (d *Decider) OnlyDomain() (_ Domain, ok bool) {
	if domains := d.current.Load().domains; len(domains) == 1 {
		for name, known := range domains {
			return Domain{name: name, known: known}, true
		}
	}
	return Domain{}, false
}

// Enforced yields every limit that applied, apart from shadow ones, in refusal order.
func (v *Verdict) Enforced() iter.Seq[Finding] {
	return func(yield func(Finding) bool) {
		if !v.resolved {
			return
		}
		for i, limit := range v.resolution.Limits {
			if !limit.Shadow && !yield(v.finding(i)) {
				return
			}
		}
	}
}
