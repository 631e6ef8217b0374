package redisstore

import (
	"sync/atomic"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
	"github.com/weirproject/weir/limiter/internal/table"
)

const (
	// refusalMemory is how long a refusal is repeated without asking Redis, and so
	// how long a reset or a refund made elsewhere can go unnoticed.
	refusalMemory = int64(time.Second / time.Microsecond)
	// A bucket is hot once this replica has spent from it hotHits times in hotSpan.
	hotHits = 16
	hotSpan = int64(100 * time.Millisecond / time.Microsecond)

	maxSightings = 200_000
)

// sightings are the states in which Redis last showed this replica its buckets.
// Other replicas can only have spent more since, refunds aside, so what a
// sighting refuses Redis would refuse too.
type sightings struct {
	clock clock
	rows  *table.Table[sighting]
	// lastRefusal saves looking for refusals while there are none.
	lastRefusal atomic.Int64
}

type sighting struct {
	at, skew int64
	refused  bool
	// hits were spent since the time hitsSince.
	hits      int32
	hitsSince int64
}

func (s sighting) fresh(now int64) bool {
	return s.at <= now && now-s.at < refusalMemory
}

func newSightings(clock clock) *sightings {
	return &sightings{clock: clock, rows: table.New[sighting](maxSightings)}
}

// record notes one of Redis's answers, and calls hot for each bucket that it finds so.
func (s *sightings) record(req limiter.Request, a answer, hot func(h *limiter.Hit, hits, span int64)) {
	now := a.timing.received
	for i := range req.Hits {
		h := &req.Hits[i]
		if h.Limit.Algorithm == limiter.Slots { // Another replica may free one at any time.
			continue
		}
		locks := s.rows.Lock(req.Hits[i : i+1])
		row := s.rows.Get(h.Key.ID)
		seen := &row.Meta
		// Lanes finish in any order, and an earlier refusal must not hide a later refund.
		if overtaken := seen.at+seen.skew > a.timing.ran && seen.fresh(s.clock.now()); !overtaken {
			seen.at, seen.skew, seen.refused = now, a.timing.skew(), h.Result.Refused
			row.State, row.Expires = step.Summary(&a.buckets[i].State), now+max(refusalMemory, h.Result.ResetAfter.Microseconds())
		}
		if now-seen.hitsSince > hotSpan || seen.hits >= hotHits {
			seen.hits, seen.hitsSince = 0, now
		}
		if a.buckets[i].Changed && h.Cost > 0 {
			seen.hits++
		}
		s.rows.Put(h.Key.ID, row)
		s.rows.Unlock(locks)

		if seen.refused {
			s.lastRefusal.Store(now)
		}
		if seen.hits >= hotHits {
			hot(h, hotHits, now-seen.hitsSince)
		}
	}
}

// refuses answers a request from memory if a limit that Redis lately saw refuse
// still does. It needs a fresh sighting of every bucket, so that the answer names
// the right limit and the longest wait.
func (s *sightings) refuses(req limiter.Request) bool {
	now := s.clock.now()
	if now-s.lastRefusal.Load() >= refusalMemory || req.Mode == limiter.Reset {
		return false
	}
	refused := false
	for i := range req.Hits {
		hit := req.Hits[i : i+1]
		h := &hit[0]
		if !answerable(h) {
			return false
		}
		locks := s.rows.Lock(hit)
		row := s.rows.Get(h.Key.ID)
		s.rows.Unlock(locks)
		if !row.Meta.fresh(now) || !step.Suffices(&row.State, h, now+row.Meta.skew) {
			return false
		}
		bucket := []step.Bucket{{State: row.State}}
		step.Decide(limiter.Request{Hits: hit, Mode: limiter.Vetoed, Patience: req.Patience}, bucket, now+row.Meta.skew)
		if bucket[0].Changed { // such as by the start of a block, which is for Redis to record
			return false
		}
		refused = refused || row.Meta.refused && h.Result.Refused && !h.Limit.Shadow
	}
	return refused
}

// recall gives hits the results of a read of what was last seen, as [limiter.Store] asks
// after an error.
func (s *sightings) recall(hits []limiter.Hit) {
	now := s.clock.now()
	for i := range hits {
		read := []limiter.Hit{{Key: hits[i].Key, Limit: hits[i].Limit}}
		locks := s.rows.Lock(read)
		row := s.rows.Get(read[0].Key.ID)
		s.rows.Unlock(locks)
		step.Decide(limiter.Request{Hits: read, Mode: limiter.DryRun}, []step.Bucket{{State: row.State}}, now+row.Meta.skew)
		hits[i].Result = read[0].Result
		hits[i].Result.Receipt = limiter.Receipt(row.Meta.at)
	}
}

// answerable reports whether a sighting is enough to judge a hit, and a refusal of
// its request need not reach Redis.
func answerable(h *limiter.Hit) bool {
	l := h.Limit
	return (l.Charging == limiter.ChargeAllowed || l.Charging == limiter.Postpaid && h.Cost == 0) && l.Smoothing.Delay == 0
}
