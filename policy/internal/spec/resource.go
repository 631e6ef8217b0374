package spec

import "github.com/weirproject/weir/policy/internal/yamldoc"

const resourceKind = "RateLimitPolicy"

// ParseResource reads the policy in a Kubernetes manifest, or reports why it has none.
// The rest of a manifest is for the API server to judge.
func ParseResource(manifest yamldoc.Value) *Policy {
	fields := map[string]value{}
	for _, e := range manifest.Entries() {
		fields[e.Name] = e.Value
	}
	switch kind, ok := fields["kind"].Text(); {
	case !ok:
		return nil
	case kind != resourceKind:
		fields["kind"].Errorf("a manifest of kind %.64q holds no policy; only a %s does", kind, resourceKind)
		return nil
	}
	spec, given := fields["spec"]
	if !given {
		manifest.Errorf(`a %s needs "spec"`, resourceKind)
		return nil
	}
	return Parse(spec)
}
