package spec

import "github.com/weirproject/weir/policy/internal/yamldoc"

// ParseName reads a name that comes apart from a policy.
func ParseName(v yamldoc.Value) Name { return readName(v) }

// ParseKey reads an API key that comes apart from a policy.
func ParseKey(v yamldoc.Value) Key { return readKey(v) }

// ParseLimits reads a list of a consumer's limits that comes apart from a policy.
func ParseLimits(v yamldoc.Value) []*Limit { return readLimits(v) }
