package redisstore

import "time"

// A clock is this replica's time in microseconds. It starts near the Unix time
// but never steps, so it can measure how old a lease or an answer is.
type clock struct {
	start    time.Time
	injected func() time.Time
}

func newClock(injected func() time.Time) clock {
	return clock{start: time.Now(), injected: injected}
}

func (c clock) now() int64 {
	if c.injected != nil {
		return c.injected().UnixMicro()
	}
	return c.start.UnixMicro() + time.Since(c.start).Microseconds()
}

var processStart = time.Now()

// uptime is a quick reading of the real clock, in nanoseconds.
func uptime() int64 { return int64(time.Since(processStart)) }

// A timing places one script call on both clocks.
type timing struct {
	sent, received int64 // by this replica's
	ran            int64 // by Redis's
}

// skew turns this replica's time into Redis's, erring toward the earlier.
func (t timing) skew() int64 {
	return t.ran - t.received
}

// local is the earliest that Redis's clock can show the given time.
func (t timing) local(redisTime int64) int64 {
	return t.sent + redisTime - t.ran
}
