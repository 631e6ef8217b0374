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
	rows *table.Table[sighting]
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

func newSightings() *sightings {
	return &sightings{rows: table.New[sighting](maxSightings)}
}

// record notes one of Redis's answers, and calls hot for each bucket that it finds so.
func (s *sightings) record(req limiter.Request, a answer, hot func(h *limiter.Hit, hits, span int64)) {
	now := a.timing.received
	for i := range req.Hits {
		h := &req.Hits[i]
		locks := s.rows.Lock(req.Hits[i : i+1])
		seen := s.rows.Get(h.Key.ID).Meta
		seen.at, seen.skew, seen.refused = now, a.timing.skew(), h.Result.Refused
		if now-seen.hitsSince > hotSpan || seen.hits >= hotHits {
			seen.hits, seen.hitsSince = 0, now
		}
		if a.buckets[i].Changed && h.Cost > 0 {
			seen.hits++
		}
		s.rows.Put(h.Key.ID, table.Row[sighting]{Meta: seen, State: a.buckets[i].State, Expires: now + refusalMemory})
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
func (s *sightings) refuses(req limiter.Request, clock clock) bool {
	now := clock.now()
	if now-s.lastRefusal.Load() >= refusalMemory {
		return false
	}
	refused := false
	for i := range req.Hits {
		hit := req.Hits[i : i+1]
		h := &hit[0]
		if h.Limit.Charging != limiter.ChargeAllowed { // Redis has to record it
			return false
		}
		locks := s.rows.Lock(hit)
		row := s.rows.Get(h.Key.ID)
		s.rows.Unlock(locks)
		if age := now - row.Meta.at; age < 0 || age >= refusalMemory {
			return false
		}
		passes := step.Decide(limiter.Request{Hits: hit, Mode: limiter.DryRun}, []step.Bucket{{State: row.State}}, now+row.Meta.skew)
		refused = refused || row.Meta.refused && !passes
	}
	return refused
}
