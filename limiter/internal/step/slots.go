package step

import (
	"slices"

	"github.com/weirproject/weir/limiter"
)

// slots keeps in Log one entry for each slot that is held, with At the time when it
// lapses and Count its receipt. Used is their number.
type slots struct{}

func (slots) advance(s *State, _ *limiter.Limit, now int64) {
	for len(s.Log) > 0 && s.Log[0].At <= now {
		s.Log = s.Log[1:]
	}
	s.Used = int64(len(s.Log))
}

func (slots) used(s *State, _ *limiter.Limit, _ int64) int64 { return s.Used }

func (slots) add(s *State, h *limiter.Hit, now int64) bool {
	if h.Cost <= 0 {
		if h.Receipt == 0 {
			return false
		}
		i := slices.IndexFunc(s.Log, func(e Entry) bool { return e.Count == int64(h.Receipt) })
		if i < 0 {
			h.Result.Events |= limiter.NoSuchSlot
			return false
		}
		s.Log = slices.Delete(s.Log, i, i+1)
	}
	if h.Cost >= 0 {
		lapses := now + h.Limit.Period.Microseconds()
		if len(s.Log) > 0 { // keeps the log in order
			lapses = max(lapses, s.Log[len(s.Log)-1].At)
		}
		s.Log = append(s.Log, Entry{At: lapses, Count: int64(h.Receipt)})
	}
	s.Used = int64(len(s.Log))
	return true
}

func (slots) wait(s *State, _ *limiter.Limit, level, now int64) int64 {
	if s.Used <= level {
		return 0
	}
	return s.Log[s.Used-level-1].At - now
}

func (sl slots) reset(s *State, l *limiter.Limit, now int64) int64 { return sl.wait(s, l, 0, now) }

// keepsSlot reports whether a hit renews a slot that it holds, which needs no room.
func keepsSlot(h *limiter.Hit) bool {
	return h.Limit.Algorithm == limiter.Slots && h.Cost == 0 && h.Receipt != 0
}
