package kube

import (
	"fmt"
	"strings"
	"testing"
)

func TestAResourcesRegexesAreBounded(t *testing.T) {
	const (
		accepted = "The policy is valid."
		refused  = "regular expressions are too large"
		thousand = "a{1000}"
	)
	for name, tc := range map[string]struct {
		condition string
		limits    int
		want      string
	}{
		"many usual ones":        {`match: {path: {regex: '^/v[12]/users/[\w-]{1,64}$'}}`, 500, accepted},
		"a usual expression":     {`when: 'path.matches("^/v[12]/")'`, 1, accepted},
		"text that is no regex":  {"match: {a: '" + strings.Repeat(thousand, 500) + "'}", 1, accepted},
		"one that is invalid":    {"match: {a: {regex: '('}}", 1, "is invalid"},
		"one of many repeats":    {"match: {a: {regex: '" + strings.Repeat(thousand, 500) + "'}}", 1, refused},
		"one that is long":       {"match: {a: {regex: " + strings.Repeat("a", maxRegexSize+1) + "}}", 1, refused},
		"many of one repeat":     {"unless: {a: {Regex: ['" + thousand + "']}}", 500, refused},
		"enough to overflow":     {"match: {a: {regex: '" + strings.Repeat("((", 8) + "a" + strings.Repeat("){0}){1000}", 8) + "'}}", 1, refused},
		"large classes":          {`endpoint: {regex: '^\pL{300}$'}`, 20, refused},
		"escaped, in expression": {`when: 'groups.exists(g, g.matches("a\x7b1000}"))'`, 500, refused},
	} {
		t.Run(name, func(t *testing.T) {
			var limits strings.Builder
			for i := range tc.limits {
				fmt.Fprintf(&limits, "{name: l%d, rate: 1/s, %s},", i, tc.condition)
			}
			w := newWorld(t, Rules{})
			w.put("a", "{domain: shop, limits: ["+limits.String()+"]}")
			w.says(w.settle()["a"], tc.want)
		})
	}
}
