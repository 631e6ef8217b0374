package rls

import (
	"math"

	"github.com/weirproject/weir/policy"
)

// The most that one call may hold. One that holds more is refused.
const (
	maxDescriptors = 1024
	maxEntries     = 16 * maxDescriptors
)

// A request is Envoy's RateLimitRequest, in a form that can be reused. Its
// strings may hold any bytes.
type request struct {
	domain      string
	descriptors []descriptor
	hitsAddend  uint32

	// entries holds those of all descriptors, in order.
	entries []policy.Attribute
	// overfull is set if the request is too large, and the other fields are not to be read.
	overfull bool
}

type descriptor struct {
	entries []policy.Attribute

	hitsAddend    uint64
	hasHitsAddend bool
	negative      bool

	override    override
	hasOverride bool
}

type override struct {
	amount        uint32
	unit          unit
	multiplier    uint32
	hasMultiplier bool
}

// cost returns what a descriptor spends, or gives back if negative. Zero means one
// in the request, but nothing in the descriptor.
func (r *request) cost(d *descriptor) int64 {
	cost := int64(max(r.hitsAddend, 1))
	if d.hasHitsAddend {
		cost = int64(min(d.hitsAddend, math.MaxInt64))
	}
	if d.negative {
		return -cost
	}
	return cost
}
