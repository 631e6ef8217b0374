package redisstore

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
	"github.com/weirproject/weir/limiter/redisstore/internal/script"
)

const (
	// lanes is the number of script calls in flight. With two, Redis works on one
	// batch while the other is packed or answered.
	lanes = 2
	// batchHits ends a batch, so that one call holds Redis for about 2 ms at most.
	batchHits = 512
	// queueCalls bounds the requests that wait for a lane.
	queueCalls = 1 << 14
)

var (
	errClosed    = errors.New("the Redis store is closed")
	errQueueFull = errors.New("too many decisions are waiting for Redis")
)

// A call is a request on its way through the batcher.
type call struct {
	req limiter.Request
	// finish receives the answer on a lane, and must not block.
	finish func(answer)
	// abandoned is set once nobody waits for the answer.
	abandoned atomic.Bool
}

// An answer is what became of a call. Its hits' results are filled in too.
type answer struct {
	allowed bool
	// buckets are as Redis stores them. They are valid until finish returns.
	buckets []step.Bucket
	timing  timing
	err     error
}

// A batcher sends calls to Redis. It has no timer: a free lane takes whatever
// waits, so batches grow with the load and a lone call is not delayed.
type batcher struct {
	runner  *runner
	observe func(limiter.Request, answer)
	lanes   sync.WaitGroup

	mu      sync.Mutex
	waiting sync.Cond
	queue   []*call
	closed  bool
}

func newBatcher(r *runner, observe func(limiter.Request, answer)) *batcher {
	b := &batcher{runner: r, observe: observe}
	b.waiting.L = &b.mu
	for range lanes {
		b.lanes.Go(b.lane)
	}
	return b
}

// submit queues a call. Unless it fails, or the call is abandoned before it is
// sent, the call's finish runs once.
func (b *batcher) submit(c *call) error {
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

// close sends what is queued, and ends the lanes.
func (b *batcher) close() {
	b.mu.Lock()
	b.closed = true
	b.waiting.Broadcast()
	b.mu.Unlock()
	b.lanes.Wait()
}

func (b *batcher) lane() {
	var batch script.Batch
	var calls []*call
	for {
		if calls = b.take(calls[:0]); len(calls) == 0 {
			return
		}
		batch.Reset()
		for _, c := range calls {
			batch.Add(c.req)
		}
		t, err := b.runner.run(&batch)
		for _, c := range calls {
			a := answer{timing: t, err: err}
			if err == nil {
				a.allowed, a.buckets = batch.Replay(c.req)
				b.observe(c.req, a)
			}
			c.finish(a)
		}
	}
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
		taken := 0
		for hits := 0; taken < len(b.queue) && hits < batchHits; taken++ {
			if c := b.queue[taken]; !c.abandoned.Load() {
				calls, hits = append(calls, c), hits+len(c.req.Hits)
			}
		}
		b.queue = slices.Delete(b.queue, 0, taken)
	}
	return calls
}
