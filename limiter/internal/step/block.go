package step

import (
	"time"

	"github.com/weirproject/weir/limiter"
)

// liftBlock ends a block whose time is up, or whose limit no longer blocks.
func liftBlock(s *State, l *limiter.Limit, now int64) {
	if now >= s.BlockedUntil || l.BlockFor == 0 {
		s.BlockedUntil = 0
	}
}

func startBlock(b *Bucket, h *limiter.Hit, now int64) {
	if h.Limit.BlockFor != 0 && b.BlockedUntil == 0 {
		b.BlockedUntil, b.Changed = now+h.Limit.BlockFor.Microseconds(), true
		h.Result.Events |= limiter.Blocked
	}
}

// blockWait is how long a refused hit is blocked. A dry run has not started its block.
func blockWait(s *State, l *limiter.Limit, now int64) time.Duration {
	if s.BlockedUntil == 0 {
		return l.BlockFor
	}
	return duration(s.BlockedUntil - now)
}

// Sentinel reports whether only its block makes a limit refuse, as in Tyk. A block
// of a whole period leaves just refused requests in the log, and they must not
// extend it: the next request passes, and starts another if the log is still full.
func Sentinel(l *limiter.Limit) bool {
	return l.BlockOnReached && l.Algorithm == limiter.SlidingLog && l.Charging == limiter.ChargeRefused && l.BlockFor >= l.Period
}
