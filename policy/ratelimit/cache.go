package ratelimit

import (
	"maps"
	"sync"
	"time"

	"github.com/weirproject/weir/limiter"
)

const (
	// cacheLife is short so that a refund on another replica, or a deleted key, gets through.
	cacheLife = time.Second
	// cacheEntryBytes is about what an entry takes, with its share of the map.
	cacheEntryBytes = 128
	// minCacheBytes is envoyproxy/ratelimit's floor, on which a smaller setting may rely.
	minCacheBytes = 512 << 10
)

// A localCache remembers the counters that were seen over their limits, so that a
// flood of refused requests need not reach the store.
type localCache struct {
	capacity int

	mu      sync.RWMutex
	spent   map[limiter.ID]spentCounter
	sweptAt time.Time
}

// A spentCounter holds a count and not a verdict, since an override may allow more.
type spentCounter struct {
	count             int64
	seenAt, windowEnd time.Time
}

func (s spentCounter) lapsed(now time.Time) bool {
	return now.Sub(s.seenAt) >= cacheLife || !now.Before(s.windowEnd)
}

// newLocalCache returns nil unless the size is positive.
func newLocalCache(bytes int) *localCache {
	if bytes <= 0 {
		return nil
	}
	return &localCache{capacity: max(bytes, minCacheBytes) / cacheEntryBytes, spent: map[limiter.ID]spentCounter{}}
}

func (lc *localCache) get(id limiter.ID, now time.Time) (spentCounter, bool) {
	lc.mu.RLock()
	defer lc.mu.RUnlock()
	s, known := lc.spent[id]
	return s, known && !s.lapsed(now)
}

// put does nothing while the cache is full.
func (lc *localCache) put(id limiter.ID, s spentCounter) {
	lc.mu.Lock()
	defer lc.mu.Unlock()
	if s.seenAt.Sub(lc.sweptAt) >= cacheLife {
		maps.DeleteFunc(lc.spent, func(_ limiter.ID, old spentCounter) bool { return old.lapsed(s.seenAt) })
		lc.sweptAt = s.seenAt
	}
	if len(lc.spent) < lc.capacity {
		lc.spent[id] = s
	}
}

func (lc *localCache) forget(id limiter.ID) {
	lc.mu.Lock()
	defer lc.mu.Unlock()
	delete(lc.spent, id)
}

// recall answers for the descriptors whose counters are known to be over. Each still
// has a hit of its own.
func (c *Call) recall() {
	c.matchedAt = time.Now()
	for i := range c.Statuses {
		if s := &c.Statuses[i]; s.Counted() && s.Cost < 0 {
			c.cache.forget(c.Hits[s.hit].Key.ID)
		}
	}
	for i := range c.Statuses {
		s := &c.Statuses[i]
		if !s.Counted() || s.Cost < 0 {
			continue
		}
		if seen, known := c.cache.get(c.Hits[s.hit].Key.ID, c.matchedAt); known && seen.count > int64(s.Amount) {
			s.Cached, s.Count, s.ResetAfter = true, seen.count+s.Cost, wholeSeconds(seen.windowEnd.Sub(c.matchedAt))
			s.judge(true)
		}
	}
	if c.options.StopWhenOver && c.refused() {
		for i := range c.Statuses {
			c.Statuses[i].charge = min(c.Statuses[i].charge, 0)
		}
	}
}

// remember notes the counters that the store has just shown to be over.
func (c *Call) remember() {
	for i := range c.Statuses {
		s := &c.Statuses[i]
		if !s.Exceeded || s.Cached {
			continue
		}
		if hit := &c.Hits[s.hit]; hit.Result.Events&limiter.StoreFailed == 0 {
			// Timed from before the store was asked, so that no entry outlasts its window.
			c.cache.put(hit.Key.ID, spentCounter{count: hit.Result.Used, seenAt: c.matchedAt, windowEnd: c.matchedAt.Add(hit.Result.ResetAfter)})
		}
	}
}
