package decide

import (
	"time"

	"github.com/weirproject/weir/limiter"
)

// WholeSeconds rounds a wait up, so that a client that obeys it is not early.
func WholeSeconds(d time.Duration) int64 {
	seconds := int64(d / time.Second)
	if d%time.Second > 0 {
		seconds++
	}
	return seconds
}

// WholeMilliseconds rounds a wait up likewise, and is -1 for one that never ends.
func WholeMilliseconds(d time.Duration) int64 {
	if d >= limiter.Never {
		return -1
	}
	return (d + time.Millisecond - 1).Milliseconds()
}
