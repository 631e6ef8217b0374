package step

import (
	"cmp"
	"time"

	"github.com/weirproject/weir/limiter"
)

// calendarEnd is the first instant after now at which the limit's zone shows the
// next hour, day, week, month or year. It walks the zone's changes of offset
// because time.Date is ambiguous where a change skips or repeats midnight.
func calendarEnd(l *limiter.Limit, now int64) int64 {
	t := time.UnixMicro(now).In(cmp.Or(l.Location, time.UTC))
	boundary := nextBoundary(l.Window, wallClock(t))
	for {
		end := t.Add(boundary.Sub(wallClock(t)))
		_, change := t.ZoneBounds()
		repeatedHour := l.Window == limiter.CalendarHour && end.Equal(change) // a window of its own
		if !change.After(t) || end.Before(change) || repeatedHour {
			return end.UnixMicro()
		}
		if t = change; !wallClock(t).Before(boundary) {
			return t.UnixMicro()
		}
	}
}

// wallClock is what t's zone shows at t, as a time in UTC.
func wallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

func nextBoundary(w limiter.Window, wall time.Time) time.Time {
	year, month, day := wall.Date()
	switch w {
	case limiter.CalendarHour:
		return wall.Truncate(time.Hour).Add(time.Hour)
	case limiter.CalendarWeek:
		sinceMonday := (int(wall.Weekday()) + 6) % 7
		day += 7 - sinceMonday
	case limiter.CalendarMonth:
		month, day = month+1, 1
	case limiter.CalendarYear:
		year, month, day = year+1, time.January, 1
	default:
		day++
	}
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}
