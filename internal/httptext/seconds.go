package httptext

import "time"

// WholeSeconds rounds a wait up, so that a client that obeys it is not early.
func WholeSeconds(d time.Duration) int64 {
	seconds := int64(d / time.Second)
	if d%time.Second > 0 {
		seconds++
	}
	return seconds
}
