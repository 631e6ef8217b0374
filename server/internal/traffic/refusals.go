package traffic

import (
	"slices"
	"sync"
	"time"
)

const keptRefusals = 1024

// Refusals is a ring of the latest ones. It is safe for concurrent use.
type Refusals struct {
	opened  time.Time
	sampler sampler

	mu    sync.Mutex
	added int
	ring  [keptRefusals]Event
}

// NewRefusals returns an empty ring.
func NewRefusals(now time.Time) *Refusals { return &Refusals{opened: now} }

// Sample reports whether to [Refusals.Add] a refusal. In a flood most are left out.
func (r *Refusals) Sample(at time.Time) bool { return r.sampler.sample(at.Sub(r.opened)) > 0 }

// Add keeps a refusal in place of the oldest.
func (r *Refusals) Add(e *Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ring[r.added%keptRefusals] = *e
	r.added++
}

// Latest returns the refusals, the newest first.
func (r *Refusals) Latest() []Event {
	latest := make([]Event, 0, keptRefusals)
	r.mu.Lock()
	next := r.added % keptRefusals
	if r.added >= keptRefusals {
		latest = append(latest, r.ring[next:]...)
	}
	latest = append(latest, r.ring[:next]...)
	r.mu.Unlock()
	slices.Reverse(latest)
	return latest
}
