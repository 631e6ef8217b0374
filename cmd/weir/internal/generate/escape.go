package generate

import (
	"slices"

	"github.com/weirproject/weir/policy"
)

func enforced(limits []*policy.Limit) (outlines []policy.Outline) {
	for _, l := range limits {
		if o := l.Outline(); !l.Shadow && !o.Disabled && o.Allowance != "unlimited" {
			outlines = append(outlines, o)
		}
	}
	return outlines
}

// checkEscape warns if a client that writes a limit's key would meet no limit at all by
// inventing a new one for each request.
func (r *review) checkEscape(need policy.Need, from source) {
	for _, limit := range r.enforced {
		if !slices.Contains(limit.Per, need.Name) || slices.ContainsFunc(r.enforced, func(other policy.Outline) bool { return r.backs(&other, &limit) }) {
			continue
		}
		advice := "add a top-level limit per remote_address"
		if from.Kind == header {
			advice += ", or if an earlier hop verifies the header, say so with --trusted-header"
		}
		r.warnf("a client can escape the limit at %s by changing %s; %s", limit.At, from.describe(), advice)
		return
	}
}

// backs reports whether guard holds the requests of limit, whatever key a client writes.
// It takes the guard's other conditions on trust, as they are mostly exemptions.
func (r *review) backs(guard, limit *policy.Outline) bool {
	return guard.Plan == "" && guard.Consumer == "" &&
		(guard.Meter == defaultMeter || guard.Meter == limit.Meter) &&
		(guard.Endpoint == "" || guard.Endpoint == limit.Endpoint) &&
		(len(guard.APIs) == 0 || slices.Equal(guard.APIs, limit.APIs)) &&
		!slices.ContainsFunc(r.needs.Attributes, func(n policy.Need) bool { return slices.Contains(guard.Per, n.Name) && r.clientInvents(n) })
}

func (r *review) clientInvents(need policy.Need) bool {
	return slices.ContainsFunc(need.Inputs, func(in policy.Input) bool {
		from, ok := r.sourceOf(in.Name)
		return ok && r.clientWrites(from) && !in.Token && !in.FromRight
	})
}
