package scenario

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/diag"
)

// A Scenario is one policy test. It may be run many times, and concurrently.
type Scenario struct {
	Name        string
	Description string
	Position    diag.Position
	// Replicas is how many replicas its [Target] must have.
	Replicas int

	start  time.Time
	policy policySource
	steps  []step
}

// A step makes a request, or reloads the policy.
type step struct {
	position diag.Position
	at       time.Time
	reload   policySource

	request  Request
	repeat   int
	every    time.Duration
	replicas []int // Counted from 0; they take turns.

	expect expectation
}

// A Target is the service under test: replicas that share their counts.
type Target interface {
	// Decide asks one replica, counted from 0.
	Decide(ctx context.Context, replica int, req Request) (Answer, error)
	// SetPolicy replaces the policy of every replica.
	SetPolicy(set *policy.Set)
}

// A Request is one call to a [Target].
type Request struct {
	Domain      string
	Descriptors []policy.Descriptor
}

// An Answer is a [Target]'s verdict.
type Answer struct {
	Allowed    bool
	RetryAfter time.Duration
	// Descriptors has one status for each of the request's.
	Descriptors []Status
}

// A Status describes the deciding limit of one descriptor.
type Status struct {
	Allowed bool
	// Limited is false if no limit applied. The fields below are then zero.
	Limited    bool
	Limit      string
	Remaining  int64
	ResetAfter time.Duration
}

// deciding returns the status that a client would be shown.
func (a Answer) deciding() Status {
	var tightest Status
	for _, s := range a.Descriptors {
		if !s.Allowed {
			return s
		}
		if s.Limited && (!tightest.Limited || s.Remaining < tightest.Remaining) {
			tightest = s
		}
	}
	return tightest
}

// A clock stands still until it is set. It is safe for concurrent use.
type clock struct{ unixMicro atomic.Int64 }

func (c *clock) now() time.Time  { return time.UnixMicro(c.unixMicro.Load()) }
func (c *clock) set(t time.Time) { c.unixMicro.Store(t.UnixMicro()) }
