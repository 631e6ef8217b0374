package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy"
)

// A policyExplanation explains a domain in Weir's format.
type policyExplanation policy.Explanation

func (x policyExplanation) tables() []table {
	request := table{title: "Request", columns: []string{"ATTRIBUTE", "VALUE"}}
	for _, name := range slices.Sorted(maps.Keys(x.Attributes)) {
		request.add(name, x.Attributes[name])
	}
	if len(x.Plans) > 0 {
		request.add("(plans)", strings.Join(x.Plans, ", "))
	}

	var notes []table
	limits := table{
		title: "Limits that apply", ifEmpty: "No limit applies.",
		columns: []string{"NAME", "FROM", "ALLOWS", "COUNTING", "PER", "AT"},
	}
	for _, l := range x.Limits {
		counting := l.Algorithm
		if float64(l.Burst) != l.Amount {
			counting += fmt.Sprintf(", burst %d", l.Burst)
		}
		limits.add(markShadow(l.Name, l.Shadow), origin(&l), l.Allowance, counting, cmp.Or(strings.Join(l.Per, ", "), "(shared)"), l.At)
		if l.Reason != "" {
			notes = append(notes, table{ifEmpty: "Note on " + l.Name + ": " + l.Reason})
		}
	}
	for _, note := range x.Notes {
		notes = append(notes, table{ifEmpty: "Note: " + note})
	}

	others := table{title: "Limits that do not", columns: []string{"NAME", "FROM", "ALLOWS", "AT", "WHY"}}
	for _, l := range x.Others {
		others.add(markShadow(l.Name, l.Shadow), origin(&l), l.Allowance, l.At, l.Reason)
	}
	return append([]table{request, limits, others}, notes...)
}

func origin(l *policy.ExplainedLimit) string {
	return l.Level + " " + cmp.Or(l.Owner, "level")
}
