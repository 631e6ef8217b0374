package ratelimit

import "github.com/weirproject/weir/policy/internal/rlspec"

// A Unit is the length of a window. Its numbers are those of Envoy's unit enums, and
// zero is no unit.
type Unit = rlspec.Unit

// The units. None follows the calendar: a month is 30 days and a year 365.
const (
	Second = rlspec.Second
	Minute = rlspec.Minute
	Hour   = rlspec.Hour
	Day    = rlspec.Day
	Month  = rlspec.Month
	Year   = rlspec.Year
	Week   = rlspec.Week
)
