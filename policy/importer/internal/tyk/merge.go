package tyk

import "slices"

// merge applies policies to a key, as Tyk does.
func merge(key access, policies []*policy) access {
	m := merger{top: key.top, byAPI: map[*api]*merging{}}
	for _, p := range policies {
		if p.rates {
			m.top.rate, m.top.throttle = rate{}, throttle{}
		}
		if p.quotas {
			m.top.quota = quota{}
		}
		key.inactive = key.inactive || p.inactive
	}
	for _, p := range policies {
		m.apply(p)
	}
	var grants []grant
	for _, g := range m.grants {
		if !g.hasRate {
			g.limit.rate, g.limit.throttle = m.top.rate, m.top.throttle
		}
		if !g.hasQuota {
			g.limit.quota = m.top.quota
		}
		if g.grantor != nil {
			grants = append(grants, g.grant)
		}
	}
	if key.top = m.top; grants != nil {
		key.grants = grants
	}
	return key
}

type merger struct {
	top    allowance
	grants []*merging
	byAPI  map[*api]*merging
}

// A merging is a grant, and which of its parts a policy has supplied so far.
type merging struct {
	grant
	hasRate, hasQuota bool
}

func (m *merger) apply(p *policy) {
	if len(p.grants) == 0 && p.rates {
		m.top.rate, m.top.throttle = p.top.rate, p.top.throttle
	}
	if len(p.grants) == 0 && p.quotas {
		m.top.quota = p.top.quota
	}
	for _, offered := range p.grants {
		g := m.byAPI[offered.api]
		if g == nil {
			g = &merging{grant: grant{api: offered.api}}
			m.byAPI[offered.api], m.grants = g, append(m.grants, g)
		}
		if p.acl {
			g.grantor = p
		}
		if p.perAPI {
			g.applyPerAPI(p, offered)
			continue
		}
		if p.rates {
			g.hasRate, g.endpoints = true, mergeEndpoints(g.endpoints, offered.endpoints)
			g.limit.raiseRate(p.top)
			m.top.raiseRate(p.top)
		}
		if p.quotas {
			g.hasQuota = true
			g.limit.quota.raise(p.top.quota)
			m.top.quota.raise(p.top.quota)
		}
	}
}

// applyPerAPI lets the later policy win ties and supply the throttling.
func (g *merging) applyPerAPI(p *policy, offered grant) {
	earlier := g.limit
	if g.limit = offered.limit; !offered.alone {
		g.limit = p.top
	}
	if earlier.rate.beats(g.limit.rate) {
		g.limit.rate = earlier.rate
	}
	g.limit.quota.raise(earlier.quota)
	g.endpoints = mergeEndpoints(g.endpoints, offered.endpoints)
	g.hasRate, g.hasQuota, g.alone = true, true, g.alone || offered.alone
}

func (a *allowance) raiseRate(to allowance) {
	if to.rate.beats(a.rate) {
		a.rate = to.rate
	}
	a.throttle = throttle{max(a.throttle.interval, to.throttle.interval), max(a.throttle.retries, to.throttle.retries)}
}

// raise takes the larger amount and, separately, the longer period.
func (q *quota) raise(to quota) {
	if q.amount >= 0 && (to.amount < 0 || to.amount > q.amount) {
		q.amount = to.amount
	}
	q.renewal = max(q.renewal, to.renewal)
}

// isSet is false for a rate that a merge passes over.
func (r rate) isSet() bool { return r.counts() || r.amount < 0 && r.per != 0 }

func (r rate) beats(other rate) bool {
	switch {
	case !r.isSet() || !other.isSet():
		return r.isSet()
	case r.amount < 0 || other.amount < 0:
		return other.amount > 0
	}
	return r.amount*other.per > other.amount*r.per
}

func mergeEndpoints(have, offered []endpoint) []endpoint {
	merged := slices.Clone(have)
	for _, e := range offered {
		i := slices.IndexFunc(have, func(h endpoint) bool { return h.method == e.method && h.path == e.path })
		if i < 0 {
			merged = append(merged, e)
		} else if old := merged[i].rate; old.amount > 0 &&
			(e.rate.amount < 0 || e.rate.beats(old) || !old.beats(e.rate) && e.rate.amount > old.amount) {
			merged[i] = e
		}
	}
	return merged
}
