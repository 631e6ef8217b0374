package simulate

import (
	"strconv"

	"github.com/weirproject/weir/policy"
)

// A limitTable has a row for each limit. Plans' and consumers' limits that read the
// same share one.
type limitTable struct {
	rows, byIndex []*Limit
	concurrency   bool
}

func newLimitTable(limits []*policy.Limit, described []policy.ExplainedLimit) limitTable {
	type key struct {
		name            string
		amount, seconds float64
		shadow          bool
	}
	t := limitTable{byIndex: make([]*Limit, len(limits))}
	written := map[key]string{}
	for _, l := range described {
		written[key{l.Name, l.Amount, l.PeriodSeconds, l.Shadow}] = l.Allowance
		t.concurrency = t.concurrency || l.Kind == "concurrency"
	}
	rows := map[key]*Limit{}
	for _, l := range limits {
		k := key{l.Name, l.Amount, l.Period.Seconds(), l.Shadow}
		if rows[k] == nil {
			allowance, known := written[k]
			if !known { // A consumer's own.
				if allowance = strconv.FormatFloat(l.Amount, 'f', -1, 64); l.Period > 0 {
					allowance += "/" + span(l.Period)
				}
			}
			rows[k] = &Limit{Name: l.Name, Allowance: allowance, Shadow: l.Shadow}
			if allowance != "unlimited" {
				t.rows = append(t.rows, rows[k])
			}
		}
		t.byIndex[l.Index] = rows[k]
	}
	return t
}

func (t *limitTable) results() []Limit {
	limits := make([]Limit, len(t.rows))
	for i, row := range t.rows {
		limits[i] = *row
	}
	return limits
}
