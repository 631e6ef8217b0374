package simulate

import (
	"cmp"
	"maps"
	"slices"
)

// maxCallers bounds the callers that are counted at once.
const maxCallers = 8192

// A callerTable finds the callers that limits stopped most, by the Space-Saving method:
// when full it drops the lesser half, and ranks each newcomer as if it had been among them.
type callerTable struct {
	byKey map[string]*trackedCaller
	// floor is the most that a dropped caller can have had.
	floor int64
	key   []byte
}

type trackedCaller struct {
	Caller
	unseen int64
}

func (c *trackedCaller) weight() int64 { return c.unseen + c.Refused + c.ShadowRefused + c.Held }

func (t *callerTable) of(limit string, name []byte) *Caller {
	t.key = append(append(append(t.key[:0], limit...), 0), name...)
	c := t.byKey[string(t.key)]
	if c == nil {
		if t.byKey == nil {
			t.byKey = map[string]*trackedCaller{}
		}
		if len(t.byKey) >= maxCallers {
			t.dropLesserHalf()
		}
		key := string(t.key)
		c = &trackedCaller{Caller: Caller{Caller: key[len(limit)+1:], Limit: limit}, unseen: t.floor}
		t.byKey[key] = c
	}
	return &c.Caller
}

func (t *callerTable) dropLesserHalf() {
	weights := make([]int64, 0, len(t.byKey))
	for _, c := range t.byKey {
		weights = append(weights, c.weight())
	}
	slices.Sort(weights)
	t.floor = weights[len(weights)/2]
	maps.DeleteFunc(t.byKey, func(_ string, c *trackedCaller) bool { return c.weight() <= t.floor })
}

func (t *callerTable) top(n int) []Caller {
	callers := make([]Caller, 0, len(t.byKey))
	for _, c := range t.byKey {
		callers = append(callers, c.Caller)
	}
	slices.SortFunc(callers, func(a, b Caller) int {
		return cmp.Or(
			cmp.Compare(b.Refused+b.ShadowRefused, a.Refused+a.ShadowRefused), cmp.Compare(b.Held, a.Held),
			cmp.Compare(a.Caller, b.Caller), cmp.Compare(a.Limit, b.Limit),
		)
	})
	return callers[:min(n, len(callers))]
}
