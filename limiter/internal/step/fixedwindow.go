package step

import "github.com/weirproject/weir/limiter"

// fixedWindow keeps in Used the count of the window that ends at Stamp. A clock
// that steps back stays in that window.
type fixedWindow struct{}

func (fixedWindow) advance(s *State, l *limiter.Limit, now int64) {
	if now >= s.Stamp {
		s.Counts = Counts{Stamp: WindowEnd(l, now)}
	}
}

func (fixedWindow) used(s *State, _ *limiter.Limit, _ int64) int64 { return s.Used }

func (fixedWindow) add(s *State, h *limiter.Hit, _ int64) bool {
	return (h.Cost >= 0 || h.Receipt == 0 || int64(h.Receipt) == s.Stamp) && addTo(&s.Used, h.Cost)
}

func (f fixedWindow) wait(s *State, l *limiter.Limit, level, now int64) int64 {
	if s.Used <= level {
		return 0
	}
	return f.reset(s, l, now)
}

func (fixedWindow) reset(s *State, _ *limiter.Limit, now int64) int64 {
	if s.Stamp == never {
		return never
	}
	return s.Stamp - now
}

// WindowEnd is the end of the fixed window that a charge at now would open.
func WindowEnd(l *limiter.Limit, now int64) int64 {
	period := l.Period.Microseconds()
	switch l.Window {
	case limiter.FromEpoch:
		return now - now%period + period
	case limiter.FromFirstUse:
		return now + period
	case limiter.Forever:
		return never
	default:
		return calendarEnd(l, now)
	}
}
