package redisstore

import (
	"sync/atomic"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
)

// A call is a request on its way to Redis.
type call struct {
	req limiter.Request
	// finish receives the answer, on any goroutine, and must not block.
	finish func(answer)
	stage  atomic.Int32

	bundle bundle
	// apart has each key sent in a script of its own, as a slot needs while it moves.
	apart     bool
	redirects int
}

// The stages of a call.
const (
	queued int32 = iota
	taken
	// abandoned means that nobody waits for the answer.
	abandoned
)

// A bundle names the calls that can share a script. Outside a cluster, all can.
type bundle struct {
	slotted bool
	slot    uint16
	// key is set if the script may have no other.
	key limiter.ID
	// asking is for the node that a slot is moving to.
	asking bool
}

// take claims the call for sending, unless it is abandoned.
func (c *call) take() bool { return c.stage.CompareAndSwap(queued, taken) }

// putBack undoes take, for a call that Redis has sent elsewhere.
func (c *call) putBack() bool { return c.stage.CompareAndSwap(taken, queued) }

// abandon keeps the call from being sent, and reports whether it was in time for that.
func (c *call) abandon() (unsent bool) { return c.stage.Swap(abandoned) == queued }

// An answer is what became of a call. Its hits' results are filled in too.
type answer struct {
	allowed bool
	// buckets are as Redis stores them, and valid until finish returns. A call that
	// spans slots has none.
	buckets []step.Bucket
	timing  timing
	err     error
}
