package decide

import (
	"time"

	"github.com/weirproject/weir/limiter"
)

// WholeMilliseconds rounds a wait up, and is -1 for one that never ends.
func WholeMilliseconds(d time.Duration) int64 {
	if d >= limiter.Never {
		return -1
	}
	return (d + time.Millisecond - 1).Milliseconds()
}
