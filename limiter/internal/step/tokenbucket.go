package step

import "github.com/weirproject/weir/limiter"

// tokenBucket counts in whole numbers, so no rounding error builds up. Used is
// the tokens missing at time Stamp, and Carry is the progress toward the next
// one, which is complete when it reaches the period.
type tokenBucket struct{}

func (tokenBucket) advance(s State, l *limiter.Limit, now int64) State {
	period := l.Period.Microseconds()
	if s.Carry >= period { // left by a limit with a longer period
		s.Carry = 0
	}
	if now <= s.Stamp { // a clock that stepped back must not refill twice
		return s
	}
	tokens, carry := mulDiv(now-s.Stamp, l.Amount, period)
	if carry += s.Carry; carry >= period {
		tokens, carry = tokens+1, carry-period
	}
	if tokens >= s.Used {
		return State{Stamp: now}
	}
	return State{Used: s.Used - tokens, Stamp: now, Carry: carry}
}

func (tokenBucket) add(s State, h *limiter.Hit) State {
	if s.Used = addCost(s.Used, h.Cost); s.Used == 0 {
		s.Carry = 0
	}
	return s
}

func (tokenBucket) wait(s State, l *limiter.Limit, level, now int64) int64 {
	if s.Used <= level {
		return 0
	}
	if l.Amount == 0 {
		return never
	}
	micros, rest := mulDiv(s.Used-level, l.Period.Microseconds(), l.Amount)
	if micros == never {
		return never
	}
	return s.Stamp - now + micros + ceilDiv(rest-s.Carry, l.Amount)
}

func (t tokenBucket) reset(s State, l *limiter.Limit, now int64) int64 {
	return t.wait(s, l, 0, now)
}
