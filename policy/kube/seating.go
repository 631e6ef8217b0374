package kube

import (
	"maps"
	"slices"

	"github.com/weirproject/weir/policy/diag"
)

// A seating is a choice of versions under way. Every domain in it compiles at each step.
type seating struct {
	trials *trials
	// resources and each list of seated are oldest first.
	resources []*resource
	seated    map[string][]*resource // by domain
}

// A move puts resources' versions, all of one domain, in place of those that they serve.
type move map[*resource]*version

// fill seats the last good versions first, so that a change never unseats another
// resource. It goes on while one version makes way for another.
func (s *seating) fill() {
	lastGood := func(r *resource) *version {
		if r.serving != nil {
			return nil
		}
		return r.lastGood
	}
	current := func(r *resource) *version { return r.current }
	for s.admit(lastGood) || s.admit(current) { //nolint:revive // The conditions do the work.
	}
}

// admit seats what it can of the versions that pick offers, and reports whether it seated any.
func (s *seating) admit(pick func(*resource) *version) (progress bool) {
	waiting := map[string]move{}
	for _, r := range s.resources {
		if v := pick(r); v != nil && v.refusal == nil && v != r.serving {
			if waiting[v.domain] == nil {
				waiting[v.domain] = move{}
			}
			waiting[v.domain][r] = v
		}
	}
	for _, domain := range slices.Sorted(maps.Keys(waiting)) {
		m := waiting[domain]
		if s.admitTogether(maps.Clone(m)) {
			progress = true
			continue
		}
		for _, r := range slices.SortedFunc(maps.Keys(m), compareAge) {
			progress = s.admitTogether(move{r: m[r]}) || progress
		}
	}
	return progress
}

// admitTogether lets in versions that need each other. It drops those that have
// mistakes, until the rest compile or the mistakes lie elsewhere.
func (s *seating) admitTogether(m move) bool {
	for len(m) > 0 {
		mistakes, _ := s.try(m)
		if len(mistakes) == 0 {
			s.apply(m)
			return true
		}
		size := len(m)
		maps.DeleteFunc(m, func(_ *resource, v *version) bool {
			return slices.ContainsFunc(mistakes, func(p diag.Problem) bool { return p.File == v.file })
		})
		if len(m) == size {
			break
		}
	}
	return false
}

// try returns the mistakes that a move would cause, and the versions that it compiled.
func (s *seating) try(m move) (mistakes diag.List, compiled []*version) {
	for _, domain := range m.domains() {
		versions := s.versionsAfter(m, domain)
		compiled = append(compiled, versions...)
		for _, p := range s.trials.withFiles(domain, versions) {
			if !p.Warning {
				mistakes = append(mistakes, p)
			}
		}
	}
	return mistakes, compiled
}

func (s *seating) apply(m move) {
	for _, domain := range m.domains() {
		s.seated[domain] = s.seatedAfter(m, domain)
	}
	for r, v := range m {
		r.serving = v
	}
}

// domains returns the one that the move enters, and any that it leaves.
func (m move) domains() []string {
	domains := map[string]bool{}
	for r, v := range m {
		domains[v.domain] = true
		if r.serving != nil {
			domains[r.serving.domain] = true
		}
	}
	return slices.Sorted(maps.Keys(domains))
}

func (s *seating) seatedAfter(m move, domain string) []*resource {
	seated := slices.DeleteFunc(slices.Clone(s.seated[domain]), func(r *resource) bool { return m[r] != nil })
	for r, v := range m {
		if v.domain == domain {
			at, _ := slices.BinarySearchFunc(seated, r, compareAge)
			seated = slices.Insert(seated, at, r)
		}
	}
	return seated
}

func (s *seating) versionsAfter(m move, domain string) (versions []*version) {
	for _, r := range s.seatedAfter(m, domain) {
		v, moved := m[r]
		if !moved {
			v = r.serving
		}
		versions = append(versions, v)
	}
	return versions
}

// explain returns why a resource's current version does not serve, or else its warnings.
func (s *seating) explain(r *resource) (*refusal, []problem) {
	v := r.current
	switch {
	case v.refusal != nil:
		return v.refusal, nil
	case v == r.serving:
		versions := s.versionsAfter(nil, v.domain)
		return nil, describe(v, versions, s.trials.withFiles(v.domain, versions), true)
	}
	reason := reasonConflict
	if s.trials.alone(v).Err() != nil {
		reason = reasonInvalid
	}
	mistakes, compiled := s.try(move{r: v})
	return &refusal{reason, describe(v, compiled, mistakes, false)}, nil
}
