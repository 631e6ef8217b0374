package scenario

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/diag"
)

// An Opener makes a [Target] with empty counts that serves set and reads the
// time from now alone.
type Opener func(set *policy.Set, now func() time.Time) (Target, error)

// Run plays the scenario and returns each expectation that was not met, with
// what was got and wanted. An error means that it could not be played to its end.
func (s *Scenario) Run(ctx context.Context, open Opener) (failures diag.List, err error) {
	r := &run{}
	r.clock.set(s.start)
	if r.policy, err = s.policy.compile(); err != nil {
		return nil, err
	}
	if r.target, err = open(r.policy, r.clock.now); err != nil {
		return nil, fmt.Errorf("%s: %w", s.Position, err)
	}
	for i := range s.steps {
		if st := &s.steps[i]; st.reload != nil {
			err = r.reload(st)
		} else {
			err = r.request(ctx, st)
		}
		if err != nil {
			break
		}
	}
	return r.failures, err
}

// A run is the state of a scenario being played.
type run struct {
	clock    clock
	policy   *policy.Set
	target   Target
	failures diag.List
}

func (r *run) reload(st *step) error {
	r.clock.set(st.at)
	set, err := st.reload.compile()
	switch want := st.expect.loadError; {
	case want == nil && err != nil:
		return err
	case want == nil:
		r.policy = set
		r.target.SetPolicy(set)
	case err == nil:
		r.failures.Errorf(want.position, "error: got none, want one with %q", want.value)
	case !strings.Contains(err.Error(), want.value):
		r.failures.Errorf(want.position, "error: got %q, want one with %q", err, want.value)
	}
	return nil
}

func (r *run) request(ctx context.Context, st *step) error {
	req := st.request
	if req.Domain == "" {
		domains := r.policy.Domains()
		if len(domains) != 1 {
			return fmt.Errorf("%s: the step needs a domain, as the policy has %d: %q", st.position, len(domains), domains)
		}
		req.Domain = domains[0]
	}
	var seen outcome
	for i := range st.repeat {
		r.clock.set(st.at.Add(time.Duration(i) * st.every))
		answer, err := r.target.Decide(ctx, st.replicas[i%len(st.replicas)], req)
		if err != nil {
			return fmt.Errorf("%s: request %d of %d: %w", st.position, i+1, st.repeat, err)
		}
		seen.add(answer)
	}
	st.expect.check(seen, &r.failures)
	return nil
}
