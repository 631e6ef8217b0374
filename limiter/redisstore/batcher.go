package redisstore

import (
	"runtime"
	"slices"
	"sync"
)

const (
	// lanes is the number of round trips in flight to one server. With two, Redis works
	// on one batch while the other is packed or answered.
	lanes = 2
	// batchHits ends a batch, so that it holds Redis for a few milliseconds at most.
	batchHits = 512
	// fewCalls are not yet worth a round trip if more are about to come.
	fewCalls = 64
	// queueCalls bounds the requests that wait for a lane.
	queueCalls = 1 << 14
)

// A batcher queues the calls for one server. It has no timer: a free lane takes
// whatever waits, so batches grow with the load and a lone call is not delayed.
type batcher struct {
	mu      sync.Mutex
	waiting sync.Cond
	queue   []*call
	closed  bool
}

func newBatcher() *batcher {
	b := new(batcher)
	b.waiting.L = &b.mu
	return b
}

func (b *batcher) add(c *call) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case b.closed:
		return errClosed
	case len(b.queue) >= queueCalls:
		return errQueueFull
	}
	b.queue = append(b.queue, c)
	b.waiting.Signal()
	return nil
}

// close takes no more calls. Those that are queued are still sent.
func (b *batcher) close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	b.waiting.Broadcast()
}

// take waits for calls and appends a batch of them. It appends none once the
// batcher is closed and drained.
func (b *batcher) take(calls []*call) []*call {
	b.mu.Lock()
	defer b.mu.Unlock()
	for len(calls) == 0 {
		for len(b.queue) == 0 {
			if b.closed {
				return calls
			}
			b.waiting.Wait()
		}
		if len(b.queue) < fewCalls {
			// Requests that are ready to run can join. With none, this returns at once.
			b.mu.Unlock()
			runtime.Gosched()
			b.mu.Lock()
		}
		seen := 0
		for hits := 0; seen < len(b.queue) && hits < batchHits; seen++ {
			if c := b.queue[seen]; c.take() {
				calls, hits = append(calls, c), hits+len(c.req.Hits)
			}
		}
		b.queue = slices.Delete(b.queue, 0, seen)
	}
	return calls
}
