package replica

import (
	"slices"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
)

// maxStandIns bounds an outage's memory to about 50 MB. Past it, a new bucket takes the
// place of any other, which starts again from what was last seen of it.
const maxStandIns = 150_000

// A standIn takes the place of a shared bucket while its store is away.
type standIn struct {
	key   limiter.Key
	limit *limiter.Limit

	// share is this replica's part of the bucket, started from the news named by seen.
	share                  step.State
	seen                   limiter.Receipt
	seenCapacity, seededAt int64
	seeded                 bool
	// waryUntil is how long the share stays in use, even if the store is back.
	waryUntil int64

	// debt is what the store has yet to be charged. It renews as the bucket would have,
	// so a long outage is not paid for twice.
	debt  step.State
	owing bool
}

type standIns struct {
	byKey map[limiter.ID]*standIn
	owing []*standIn // oldest first
}

func (ss *standIns) of(h *limiter.Hit) *standIn {
	s := ss.byKey[h.Key.ID]
	if s == nil {
		if ss.byKey == nil {
			ss.byKey = map[limiter.ID]*standIn{}
		}
		for id := range ss.byKey {
			if len(ss.byKey) < maxStandIns {
				break
			}
			delete(ss.byKey, id)
		}
		s = &standIn{key: h.Key}
		ss.byKey[h.Key.ID] = s
	}
	s.limit = h.Limit
	return s
}

// share returns the state of this replica's part of a bucket. With each news of the
// bucket, the part starts again as an equal one of what was left, and at least 1 of it.
func (ss *standIns) share(h *limiter.Hit, own *limiter.Limit, replicas, now int64) step.State {
	s, seen := ss.of(h), &h.Result
	if s.seeded && s.seen == seen.Receipt {
		return s.share
	}
	s.share, s.seen, s.seenCapacity, s.seededAt, s.seeded = step.State{}, seen.Receipt, seen.Capacity, now, true
	if seen.Capacity == 0 { // The store knew nothing.
		return s.share
	}
	if own.Algorithm == limiter.FixedWindow && seen.Used > 0 && seen.ResetAfter < limiter.Never && own.BlockFor == 0 {
		s.share.Stamp = now + seen.ResetAfter.Microseconds()
	}
	s.deferRefill(seen, replicas, now)
	left := max(seen.Remaining-s.owed(replicas, now), 0)
	step.Record(&s.share, &limiter.Hit{Limit: own, Cost: max(own.Capacity()-max(left/replicas, min(left, 1)), 0)}, now)
	if seen.Refused && own.BlockFor != 0 {
		s.share.BlockedUntil = now + seen.RetryAfter.Microseconds()
	}
	return s.share
}

// owe notes a hit that the store would have charged.
func (ss *standIns) owe(h *limiter.Hit, replicas, now int64) {
	s := ss.of(h)
	if !s.owing && (h.Cost <= 0 || len(ss.owing) >= maxStandIns) {
		return
	}
	if s.debt.Used == 0 && h.Limit.Algorithm == limiter.FixedWindow {
		s.debt.Stamp = s.share.Stamp
	}
	cost := h.Cost
	if h.Limit.Charging != limiter.Postpaid { // An outage leaves no bucket worse than empty.
		cost = min(cost, max(h.Limit.Capacity()-s.owed(replicas, now), 0))
	}
	s.addDebt(cost, replicas, now)
	if !s.owing {
		s.owing, ss.owing = true, append(ss.owing, s)
	}
}

// deferRefill keeps a token bucket's debt from renewing until the store's own bucket is
// full. Up to then the store takes the refill, which must not count twice.
func (s *standIn) deferRefill(stored *limiter.Result, replicas, now int64) {
	if s.limit.Algorithm == limiter.TokenBucket && s.limit.OnFailure == limiter.FailSplit {
		s.owed(replicas, now) // Takes the refill that is due.
		s.debt.Stamp = now + stored.ResetAfter.Microseconds()
	}
}

func (s *standIn) owed(replicas, now int64) int64 { return s.addDebt(0, replicas, now) }

func (s *standIn) addDebt(cost, replicas, now int64) (owed int64) {
	limit := *s.limit
	if limit.Algorithm == limiter.TokenBucket && limit.OnFailure == limiter.FailSplit {
		limit = share(s.limit, replicas) // The other replicas' debts take the rest of the refill.
	}
	hit := limiter.Hit{Limit: &limit, Cost: cost}
	step.Record(&s.debt, &hit, now)
	return hit.Result.Used
}

// debts returns the charges that would pay the oldest debts, at most so many of them.
func (ss *standIns) debts(most int, replicas, now int64) (debtors []*standIn, charges []limiter.Hit) {
	n := 0
	for ; n < len(ss.owing) && len(charges) < most; n++ {
		s := ss.owing[n]
		owed := s.owed(replicas, now)
		if owed == 0 {
			s.owing = false
			continue
		}
		if slices.ContainsFunc(debtors, func(other *standIn) bool { return other.key.ID == s.key.ID }) {
			break // One was evicted, and a request's keys must differ.
		}
		postpaid := *s.limit
		postpaid.Charging, postpaid.MaxDelay = limiter.Postpaid, 0
		debtors, charges = append(debtors, s), append(charges, limiter.Hit{Key: s.key, Limit: &postpaid, Cost: owed})
	}
	ss.owing = ss.owing[n:]
	return debtors, charges
}

// settle takes back the debtors that debts returned, less their charges if those were sent.
func (ss *standIns) settle(debtors []*standIn, charges []limiter.Hit, sent bool, replicas, now int64) {
	for i, s := range debtors {
		if sent {
			s.addDebt(-charges[i].Cost, replicas, now)
			s.deferRefill(&charges[i].Result, replicas, now)
		}
		if s.owing = s.owed(replicas, now) > 0; s.owing {
			ss.owing = append(ss.owing, s)
		}
	}
}
