package step

import "github.com/weirproject/weir/limiter"

// slidingLog keeps in Log what was spent in the last period, in Used its sum, and
// in Stamp the time of the last charge.
type slidingLog struct{}

func (slidingLog) advance(s *State, l *limiter.Limit, now int64) {
	for len(s.Log) > 0 && s.Log[0].At <= now-l.Period.Microseconds() {
		dropOldest(s)
	}
	if len(s.Log) == 0 {
		s.Used = 0
	}
}

func dropOldest(s *State) {
	s.Used, s.Log = addCost(s.Used, -s.Log[0].Count), s.Log[1:]
}

func (slidingLog) used(s *State, _ *limiter.Limit, _ int64) int64 { return s.Used }

func (slidingLog) add(s *State, h *limiter.Hit, now int64) bool {
	if h.Cost < 0 {
		return refundLog(s, h, now)
	}
	count := addCost(s.Used, h.Cost) - s.Used
	if count == 0 {
		return false
	}
	s.Used, s.Stamp = s.Used+count, now
	if last := len(s.Log) - 1; last >= 0 && s.Log[last].At >= now {
		s.Log[last].Count, s.Stamp = addCost(s.Log[last].Count, count), s.Log[last].At
	} else {
		s.Log = append(s.Log, Entry{At: now, Count: count})
	}
	// While the newer entries fill the bucket alone, an older one decides nothing.
	for len(s.Log) > 0 && s.Used-s.Log[0].Count >= h.Limit.Amount {
		dropOldest(s)
	}
	return true
}

// refundLog takes a refund from the newest entries.
func refundLog(s *State, h *limiter.Hit, now int64) bool {
	if h.Receipt != 0 && int64(h.Receipt) <= now-h.Limit.Period.Microseconds() {
		return false
	}
	refund := s.Used - addCost(s.Used, h.Cost)
	s.Used -= refund
	for left := refund; left > 0 && len(s.Log) > 0; {
		newest := &s.Log[len(s.Log)-1]
		taken := min(left, newest.Count)
		if left, newest.Count = left-taken, newest.Count-taken; newest.Count == 0 {
			s.Log = s.Log[:len(s.Log)-1]
		}
	}
	return refund > 0
}

func (g slidingLog) wait(s *State, l *limiter.Limit, level, now int64) int64 {
	if s.Used <= level {
		return 0
	}
	if i, _ := clearedBy(s, level); i < len(s.Log) {
		return s.Log[i].At + l.Period.Microseconds() - now
	}
	return g.reset(s, l, now)
}

// clearedBy finds the entry whose expiry brings usage down to level, and what is
// used after that.
func clearedBy(s *State, level int64) (i int, used int64) {
	for used = s.Used; i < len(s.Log); i++ {
		if used -= s.Log[i].Count; used <= level {
			break
		}
	}
	return i, used
}

func (slidingLog) reset(s *State, l *limiter.Limit, now int64) int64 {
	if len(s.Log) == 0 {
		return 0
	}
	return s.Log[len(s.Log)-1].At + l.Period.Microseconds() - now
}

// Summary returns a small copy of a state that gives a cost of 1 the same verdict
// and the same waits, until something is spent.
func Summary(s *State, l *limiter.Limit) State {
	summary := *s
	if summary.Log = nil; len(s.Log) > 0 {
		newest := s.Log[len(s.Log)-1].At
		summary.Log = []Entry{{At: newest, Count: s.Used}}
		if i, rest := clearedBy(s, l.Amount-1); i < len(s.Log)-1 {
			summary.Log = []Entry{{At: s.Log[i].At, Count: s.Used - rest}, {At: newest, Count: rest}}
		}
	}
	return summary
}
