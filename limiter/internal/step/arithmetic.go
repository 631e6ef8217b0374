package step

import (
	"math/bits"

	"github.com/weirproject/weir/limiter"
)

// never is the longest wait, and the end of a window that has none.
const never = limiter.MaxCount

// mulDiv divides a*b by c exactly. A quotient of MaxCount or more is returned as
// MaxCount, with no remainder.
func mulDiv(a, b, c int64) (quotient, remainder int64) {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	if hi >= uint64(c) {
		return limiter.MaxCount, 0
	}
	q, r := bits.Div64(hi, lo, uint64(c))
	if q >= limiter.MaxCount {
		return limiter.MaxCount, 0
	}
	return int64(q), int64(r)
}

// ceilDiv rounds a/b up, for a positive b.
func ceilDiv(a, b int64) int64 {
	if a > 0 {
		return (a-1)/b + 1
	}
	return a / b
}

// addCost adds a cost of any size and sign to a count, and saturates.
func addCost(count, cost int64) int64 {
	return count + min(max(cost, -count), limiter.MaxCount-count)
}

// addTo is addCost in place. It reports whether the count changed.
func addTo(count *int64, cost int64) bool {
	before := *count
	*count = addCost(before, cost)
	return *count != before
}
