package weir

import (
	"hash/maphash"
	"strings"
	"sync/atomic"
	"time"
)

const (
	// Attributes are hot once they are seen hotCalls times within one hotWindow.
	hotCalls  = 16
	hotWindow = 100 * time.Millisecond

	// The tables have a fixed size, and leased attributes a bounded one, so callers
	// cannot grow the client's memory.
	sightingCells  = 4096
	leaseSets      = 256
	leasesPerSet   = 4
	maxLeasedBytes = 4 << 10
	maxLeasedCost  = 1 << 30
)

// leases finds the attributes that are hot, and keeps a lease for each.
type leases struct {
	client *Client
	seed   maphash.Seed
	// A cell counts calls in its low byte. The rest tells whose, and in which window.
	sightings [sightingCells]atomic.Uint64
	sets      [leaseSets][leasesPerSet]atomic.Pointer[lease]
	began     time.Time
}

func newLeases(c *Client) *leases {
	return &leases{client: c, seed: maphash.MakeSeed(), began: time.Now()}
}

// spend admits a request from what is prepaid, if it can.
func (ls *leases) spend(r Request) ([]Limit, bool) {
	cost := r.cost()
	if ls == nil || r.DryRun || cost <= 0 || cost > maxLeasedCost {
		return nil, false
	}
	var hash uint64
	size := 0
	for name, value := range r.Attributes {
		// A sum, since a map has no order.
		hash += (maphash.String(ls.seed, name) | 1) * maphash.String(ls.seed, value)
		size += len(name) + len(value)
	}
	if size > maxLeasedBytes {
		return nil, false
	}
	set := &ls.sets[hash%leaseSets]
	for i := range set {
		if l := set[i].Load(); l != nil && l.hash == hash && l.covers(r.Attributes) {
			return l.spend(cost)
		}
	}
	if ls.sight(hash) == hotCalls {
		ls.open(set, hash, r.Attributes, cost)
	}
	return nil, false
}

// sight counts a call, and returns the number in this window, up to hotCalls+1.
func (ls *leases) sight(hash uint64) uint64 {
	cell := &ls.sightings[hash%sightingCells]
	owner := (hash + uint64(time.Since(ls.began)/hotWindow)) << 8
	for {
		old, count := cell.Load(), uint64(1)
		if old&^0xff == owner {
			count = min(old&0xff, hotCalls) + 1
		}
		if cell.CompareAndSwap(old, owner|count) {
			return count
		}
	}
}

// open starts a lease, if the set has room.
func (ls *leases) open(set *[leasesPerSet]atomic.Pointer[lease], hash uint64, attributes Attributes, cost int64) {
	l := &lease{hash: hash, low: make(chan struct{}, 1)}
	for name, value := range attributes {
		// Copies, since a short value may be part of a long string.
		l.attributes = append(l.attributes, attribute{strings.Clone(name), strings.Clone(value)})
	}
	for i := range set {
		if place := &set[i]; place.CompareAndSwap(nil, l) {
			ls.client.chores.start(func() {
				ls.client.keep(l, 2*hotCalls*cost)
				place.Store(nil)
			})
			return
		}
	}
}
