package ratelimit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weirproject/weir/internal/typo"
	"github.com/weirproject/weir/policy/diag"
)

// An Explanation tells how one descriptor is matched.
type Explanation struct {
	// Rule is nil if the descriptor has no limit.
	Rule *Rule
	// Steps holds one step for each entry that found a node.
	Steps []Step
	// Reason says why there is no limit. It is empty if there is a Rule.
	Reason string
}

// A Step is the node that one entry led to.
type Step struct {
	At    diag.Position
	Entry Entry
	// Node is the node's key and value, as they were written.
	Node Entry
	// Shared is whether all values that match the node count as one.
	Shared bool
}

// Explain matches a descriptor as [Domain.Match] does, and tells the way it took.
func (d *Domain) Explain(entries []Entry) Explanation {
	var x Explanation
	n := &d.root
	for _, e := range entries {
		next := n.child(e)
		if next == nil {
			x.Reason = n.whyNot(e)
			return x
		}
		n = next
		x.Steps = append(x.Steps, Step{At: n.at, Entry: e, Node: n.Entry, Shared: n.shared})
	}
	switch x.Rule = n.rule; {
	case x.Rule != nil:
	case len(entries) == 0:
		x.Reason = "the descriptor has no entries"
	case len(n.children) == 0:
		x.Reason = fmt.Sprintf("%q at %s has no rate_limit", n.Entry, n.at)
	default:
		x.Reason = fmt.Sprintf("%q at %s has no rate_limit; those below it need another entry, such as %q", n.Entry, n.at, n.children[0].Entry)
	}
	return x
}

// whyNot says why none of the node's children matches an entry.
func (n *node) whyNot(e Entry) string {
	where := "at the top level"
	if n.Key != "" {
		where = fmt.Sprintf("below %q at %s", n.Entry, n.at)
	}
	var keys, values []string
	for _, child := range n.children {
		keys = append(keys, child.Key)
		if child.Key == e.Key {
			values = append(values, child.Value)
		}
	}
	switch {
	case len(keys) == 0:
		return fmt.Sprintf("entry %q is one too many: there are no descriptors %s", e, where)
	case len(values) == 0:
		return fmt.Sprintf("no descriptor %s has the key %q%s", where, e.Key, typo.DidYouMean(e.Key, slices.Compact(keys)))
	default:
		return fmt.Sprintf("no descriptor %s with the key %q fits the value %q%s", where, e.Key, e.Value, typo.DidYouMean(e.Value, values))
	}
}

// MetricPath returns the path under which envoyproxy/ratelimit reports a
// descriptor: its rule's, with the request's values where detailed_metric or
// value_to_metric ask for them. It is empty if no rule matches. Unlike
// [Rule.Label], it has as many values as callers care to send.
func (d *Domain) MetricPath(entries []Entry) string {
	nodes := make([]*node, len(entries))
	last := &d.root
	for i, e := range entries {
		if last = last.child(e); last == nil {
			return ""
		}
		nodes[i] = last
	}
	if last.rule == nil {
		return ""
	}
	parts := make([]string, len(entries))
	for i, n := range nodes {
		value := n.Value
		if last.rule.detailedMetric || n.valueToMetric {
			value = n.countedAs(entries[i])
		}
		parts[i] = Entry{entries[i].Key, value}.PathPart()
	}
	return strings.Join(parts, ".")
}
