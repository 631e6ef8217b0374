package limiter

import (
	"errors"
	"fmt"
	"time"
)

// The bounds of a [Limit]. They keep the arithmetic exact in Lua's doubles.
const (
	// MaxCount is the largest amount or burst. Usage saturates there.
	MaxCount = 1 << 53
	// MinPeriod and MaxPeriod bound a period. Time is counted in microseconds.
	MinPeriod = time.Microsecond
	MaxPeriod = 100 * 366 * 24 * time.Hour
)

// A Limit says how much a bucket holds and how it renews. It must pass
// [Limit.Validate], and must not change once a store has seen it.
//
// A bucket remembers what was used, not what is left, so its usage carries over
// to a limit with another amount.
type Limit struct {
	// ID names the limit's buckets; see [ID.Key].
	ID        ID
	Algorithm Algorithm
	// Amount is how much may be spent per Period. Zero refuses everything.
	Amount int64
	// Period is the time that Amount refers to. Calendar and Forever windows
	// take their length from Window, and use Period only as a nominal one.
	Period time.Duration
	// Burst is the whole capacity of a token bucket. Zero means Amount.
	Burst int64
	// Window places the windows of a FixedWindow limit.
	Window Window
	// Location is the time zone of a calendar window. Nil means UTC.
	Location *time.Location

	Sharing  Sharing
	Charging Charging
	// Shadow makes the limit count and report, but never refuse a request.
	Shadow bool
}

// Algorithm is a way of counting.
type Algorithm uint8

const (
	// TokenBucket refills continuously at Amount per Period, up to Burst. Any
	// interval admits at most Burst plus its refill.
	TokenBucket Algorithm = iota
	// FixedWindow admits Amount per window, so up to twice that across the edge
	// between two.
	FixedWindow
)

// Window says where fixed windows start.
type Window uint8

const (
	// FromEpoch starts windows at multiples of Period since the Unix epoch.
	FromEpoch Window = iota
	// FromFirstUse opens a window at the first charge after the last one ended.
	FromFirstUse
	// Forever is one window that never ends.
	Forever
	// CalendarHour and those after it follow the clock and calendar of Location.
	CalendarHour
	// CalendarDay starts at midnight.
	CalendarDay
	// CalendarWeek starts on Monday.
	CalendarWeek
	// CalendarMonth starts on the first day of the month.
	CalendarMonth
	// CalendarYear starts on 1 January.
	CalendarYear
)

// Sharing says how replicas share a bucket.
type Sharing uint8

const (
	// Auto keeps the bucket in the shared store, and lets a replica on which it
	// is hot prepay a slice and answer from memory.
	Auto Sharing = iota
	// Exact sends every admission to the shared store.
	Exact
)

// Charging says which requests a bucket is charged for.
type Charging uint8

const (
	// ChargeAllowed charges only requests that pass.
	ChargeAllowed Charging = iota
	// ChargeRefused also charges the requests that this limit itself refuses.
	ChargeRefused
	// ChargeAlways charges every request, whichever limit refuses it.
	ChargeAlways
)

// Capacity is the most that a bucket of the limit holds.
func (l *Limit) Capacity() int64 {
	if l.Algorithm == TokenBucket && l.Burst > 0 && l.Amount > 0 {
		return l.Burst
	}
	return l.Amount
}

// Validate reports the first field that is out of range.
func (l *Limit) Validate() error {
	switch {
	case l.Algorithm > FixedWindow:
		return fmt.Errorf("algorithm %d is unknown", l.Algorithm)
	case l.Window > CalendarYear:
		return fmt.Errorf("window %d is unknown", l.Window)
	case l.Sharing > Exact:
		return fmt.Errorf("sharing %d is unknown", l.Sharing)
	case l.Charging > ChargeAlways:
		return fmt.Errorf("charging %d is unknown", l.Charging)
	case l.Amount < 0 || l.Amount > MaxCount:
		return fmt.Errorf("amount %d is not between 0 and 2^53", l.Amount)
	case l.Burst < 0 || l.Burst > MaxCount:
		return fmt.Errorf("burst %d is not between 0 and 2^53", l.Burst)
	case l.Window != Forever && (l.Period < MinPeriod || l.Period > MaxPeriod):
		return fmt.Errorf("period %s is not between 1µs and 100 years", l.Period)
	case l.Window != FromEpoch && l.Algorithm != FixedWindow:
		return errors.New("only a fixed window can choose where its windows start")
	}
	return nil
}
