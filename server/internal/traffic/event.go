package traffic

import (
	"time"

	"github.com/weirproject/weir/policy"
)

// maxAttributes is the most that an event keeps of the values that name its bucket.
const maxAttributes = 4

// An Event is something out of the ordinary that a request met at one limit.
type Event struct {
	Time                time.Time
	Kind, Domain, Limit string
	Shadow              bool
	Capacity, Used      int64
	RetryAfter          time.Duration

	consumer text
	names    [maxAttributes]string
	values   [maxAttributes]text
}

// Describe copies in the caller, and the values that the bucket is kept for.
func (e *Event) Describe(caller policy.Fact, per []policy.Fact) {
	e.consumer.set(caller)
	for i, f := range per[:min(len(per), maxAttributes)] {
		e.names[i] = f.Name
		e.values[i].set(f)
	}
}

// Consumer is empty if the request had none.
func (e *Event) Consumer() string { return e.consumer.String() }

// Attributes returns the values that the bucket is kept for.
func (e *Event) Attributes() map[string]string {
	attributes := map[string]string{}
	for i, name := range e.names {
		if e.values[i].length > 0 {
			attributes[name] = e.values[i].String()
		}
	}
	return attributes
}
