package explain

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/weirproject/weir/cmd/weir/internal/terminal"
	"github.com/weirproject/weir/policy"
)

// A policyExplanation explains a domain in Weir's format.
type policyExplanation policy.Explanation

func (x policyExplanation) tables() []terminal.Table {
	request := terminal.Table{Title: "Request", Columns: []string{"ATTRIBUTE", "VALUE"}}
	for _, name := range slices.Sorted(maps.Keys(x.Attributes)) {
		request.Add(name, x.Attributes[name])
	}
	if len(x.Plans) > 0 {
		request.Add("(plans)", strings.Join(x.Plans, ", "))
	}

	var notes []terminal.Table
	limits := terminal.Table{
		Title: "Limits that apply", IfEmpty: "No limit applies.",
		Columns: []string{"NAME", "FROM", "ALLOWS", "COUNTING", "PER", "AT"},
	}
	for _, l := range x.Limits {
		limits.Add(markShadow(l.Name, l.Shadow), origin(&l), l.Allowance, describeCounting(&l), cmp.Or(strings.Join(l.Per, ", "), "(shared)"), l.At)
		if l.Reason != "" {
			notes = append(notes, terminal.Table{IfEmpty: "Note on " + l.Name + ": " + l.Reason})
		}
	}
	for _, note := range x.Notes {
		notes = append(notes, terminal.Table{IfEmpty: "Note: " + note})
	}

	others := terminal.Table{Title: "Limits that do not", Columns: []string{"NAME", "FROM", "ALLOWS", "AT", "WHY"}}
	for _, l := range x.Others {
		others.Add(markShadow(l.Name, l.Shadow), origin(&l), l.Allowance, l.At, l.Reason)
	}
	return append([]terminal.Table{request, limits, others}, notes...)
}

// describeCounting names the algorithm, and the fields that are not at their defaults.
func describeCounting(l *policy.ExplainedLimit) string {
	words := []string{l.Algorithm}
	add := func(set bool, format string, args ...any) {
		if set {
			words = append(words, fmt.Sprintf(format, args...))
		}
	}
	add(float64(l.Burst) != l.Amount, "burst %d", l.Burst)
	add(l.CountRefused, "count_refused")
	add(l.Postpaid, "postpaid")
	add(l.BlockForSeconds > 0, "block_for %s once %s", fromSeconds(l.BlockForSeconds), l.BlockOn)
	if s := l.Smoothing; s != nil {
		words = append(words, fmt.Sprintf("smoothing from %d by %d", s.Threshold, s.Step))
	}
	add(l.MaxDelaySeconds > 0, "max_delay %s", fromSeconds(l.MaxDelaySeconds))
	add(l.RetryEverySeconds > 0, "retry_every %s", fromSeconds(l.RetryEverySeconds))
	add(l.Sharing != "auto" && (l.Kind != "quota" || l.Sharing != "exact"), "sharing %s", l.Sharing)
	add(l.SplitAbove > 0, "split_above %g/s", l.SplitAbove)
	add(l.Store != "", "store %s", l.Store)
	add(l.OnFailure != "split", "on_failure %s", l.OnFailure)
	add(l.MaxKeys > 0, "max_keys %d", l.MaxKeys)
	add(l.IdleTTLSeconds > 0, "idle_ttl %s", fromSeconds(l.IdleTTLSeconds))
	add(l.Status > 0, "status %d", l.Status)
	return strings.Join(words, ", ")
}

func fromSeconds(seconds float64) time.Duration {
	return time.Duration(math.Round(seconds*1e6)) * time.Microsecond
}

func origin(l *policy.ExplainedLimit) string {
	return l.Level + " " + cmp.Or(l.Owner, "level")
}
