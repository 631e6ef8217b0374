package simulate

import (
	"context"
	"iter"
	"time"

	"github.com/weirproject/weir/policy"
)

// holds are the requests that limits keep waiting. Each is decided in a coroutine, which
// rests until the log reaches the end of its sleep. So a hold never moves the clock, and
// a retry competes with the requests that arrived meanwhile, as it would live.
type holds struct {
	sleeping queue[*waiter] // by when they wake
	running  *waiter
	idle     []*waiter
}

// A waiter is a coroutine that decides one request after another.
type waiter struct {
	req        *request
	resolution policy.Resolution

	// resume runs it until it yields when to wake it, or done.
	resume func() (int64, bool)
	yield  func(int64) bool
	stop   func()
}

const done = -1

// hold decides a request that has just been resolved, and that a limit may hold.
func (r *replay) hold(req *request) {
	var w *waiter
	if n := len(r.holds.idle); n > 0 {
		w, r.holds.idle = r.holds.idle[n-1], r.holds.idle[:n-1]
	} else {
		w = r.newWaiter()
	}
	w.req = req
	w.resolution, r.resolution = r.resolution, w.resolution
	r.run(w)
}

func (r *replay) newWaiter() *waiter {
	w := new(waiter)
	w.resume, w.stop = iter.Pull(func(yield func(int64) bool) {
		w.yield = yield
		for more := true; more; more = yield(done) {
			r.settle(w.req, &w.resolution, r.decide(w.resolution.Hits))
		}
	})
	return w
}

func (r *replay) run(w *waiter) {
	r.holds.running = w
	if wake, _ := w.resume(); wake == done {
		r.holds.idle = append(r.holds.idle, w)
	} else {
		r.holds.sleeping.push(wake, w)
	}
}

func (r *replay) sleep(_ context.Context, d time.Duration) error {
	r.holds.running.yield(r.Clock.unixMicro.Load() + (max(d, 0) + time.Microsecond - 1).Microseconds())
	return nil
}

func (r *replay) wakeUntil(now int64) {
	for sleeping := &r.holds.sleeping; sleeping.len() > 0 && sleeping.earliest() <= now; {
		r.Clock.unixMicro.Store(sleeping.earliest())
		r.run(sleeping.pop())
	}
}
