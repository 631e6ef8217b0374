package redisstore

import (
	"context"
	"sync/atomic"
	"time"
)

// cancelPoll is how often a goroutine at a latch looks whether its caller has gone.
const cancelPoll = 10 * time.Millisecond

// A latch holds one goroutine until another opens it. Nearly every decision waits at
// one, and a receive from one channel costs far less than a select on three.
type latch struct {
	opened atomic.Bool
	// wake only says to look again, so one left over from an earlier use does no harm.
	wake  chan struct{}
	alarm *time.Timer
}

func (l *latch) init() {
	l.wake = make(chan struct{}, 1)
	l.alarm = time.AfterFunc(time.Hour, l.nudge)
	l.alarm.Stop()
}

func (l *latch) open() {
	l.opened.Store(true)
	l.nudge()
}

func (l *latch) nudge() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// pass waits for the latch to open, and shuts it again. It fails if ctx ends, or
// uptime reaches deadline, before that.
func (l *latch) pass(ctx context.Context, deadline int64) bool {
	for !l.opened.Swap(false) {
		left := time.Duration(deadline - uptime())
		if left <= 0 || ctx.Err() != nil {
			return false
		}
		l.alarm.Reset(min(left, cancelPoll))
		<-l.wake
		l.alarm.Stop()
	}
	return true
}

// closesBy is [latch.pass] for a channel that is closed in its place.
func closesBy(ctx context.Context, done <-chan struct{}, deadline int64) bool {
	timer := time.NewTimer(time.Duration(deadline - uptime()))
	defer timer.Stop()
	select {
	case <-done:
		return true
	case <-timer.C:
	case <-ctx.Done():
	}
	select { // On a busy machine it may have closed meanwhile.
	case <-done:
		return true
	default:
		return false
	}
}
