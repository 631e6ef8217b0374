package redisstore

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weirproject/weir/limiter"
)

const (
	maxLeases = 4096
	// expiryTick is how often idle leases are looked for. With sliceLife it keeps
	// the promise that unspent tokens go back within 250 ms.
	expiryTick = 25 * time.Millisecond
)

// leases are the buckets that this replica prepays.
type leases struct {
	clock  clock
	submit func(*call) error
	// count saves taking the lock while there are none.
	count atomic.Int64
	// opened wakes the expiry loop.
	opened chan struct{}

	mu     sync.RWMutex
	byKey  map[limiter.ID]*lease
	closed bool
}

func newLeases(clock clock, submit func(*call) error) *leases {
	return &leases{clock: clock, submit: submit, opened: make(chan struct{}, 1), byKey: map[limiter.ID]*lease{}}
}

// open starts a lease on the bucket of a hit that Redis has just admitted, the
// last of so many in span, unless it has one or is too near empty.
func (ls *leases) open(h *limiter.Hit, hits, span int64) {
	if !h.Limit.Leasable() {
		return
	}
	size := sliceSize(float64(h.Cost)*float64(hits), span, h.Result.Remaining)
	if size/h.Cost < minSliceHits {
		return
	}
	l := &lease{leases: ls, key: h.Key, limit: h.Limit}
	l.mu.Lock()
	defer l.mu.Unlock()
	if ls.add(l) {
		l.renewLocked(size, ls.clock.now())
	}
}

func (ls *leases) add(l *lease) bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.closed || ls.byKey[l.key.ID] != nil || len(ls.byKey) >= maxLeases {
		return false
	}
	ls.byKey[l.key.ID] = l
	ls.count.Add(1)
	select {
	case ls.opened <- struct{}{}:
	default:
	}
	return true
}

func (ls *leases) remove(l *lease) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.byKey[l.key.ID] == l {
		delete(ls.byKey, l.key.ID)
		ls.count.Add(-1)
	}
}

// claim pays for a hit from its bucket's lease, and fills in its result. If the
// lease is waiting for Redis, it returns a channel to wait on before trying again.
// If it returns neither, the hit is for Redis to decide.
func (ls *leases) claim(h *limiter.Hit, mode limiter.Mode) (claim, <-chan struct{}) {
	if l := ls.of(h); l != nil {
		return l.claim(h, mode)
	}
	return claim{}, nil
}

// of returns the lease on a hit's bucket, or nil.
func (ls *leases) of(h *limiter.Hit) *lease {
	if ls.count.Load() == 0 {
		return nil
	}
	ls.mu.RLock()
	defer ls.mu.RUnlock()
	return ls.byKey[h.Key.ID]
}

func (ls *leases) all() []*lease {
	ls.mu.RLock()
	defer ls.mu.RUnlock()
	return slices.Collect(maps.Values(ls.byKey))
}

func (ls *leases) expireUntilDone(ctx context.Context) {
	for {
		var tick <-chan time.Time
		opened := ls.opened
		if ls.count.Load() > 0 {
			tick, opened = time.After(expiryTick), nil
		}
		select {
		case <-ctx.Done():
			return
		case <-opened:
		case <-tick:
			for _, l := range ls.all() {
				l.expire()
			}
		}
	}
}

// close ends every lease and waits until Redis has their tokens back.
func (ls *leases) close() {
	ls.mu.Lock()
	ls.closed = true
	ls.mu.Unlock()
	for open := ls.all(); len(open) > 0; open = ls.all() {
		var calls []<-chan struct{}
		for _, l := range open {
			if pending := l.end(); pending != nil {
				calls = append(calls, pending)
			}
		}
		for _, pending := range calls {
			<-pending
		}
	}
}
