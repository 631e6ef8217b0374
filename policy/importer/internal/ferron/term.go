package ferron

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
)

// A term is one thing asked of a request. It can always be written in CEL, and as a test
// too if it has an attribute.
type term struct {
	expression string
	attribute  string
	test       draft.Test
	negated    bool
}

func oneOf(attribute string, values []string) term {
	values = slices.Compact(slices.Sorted(slices.Values(values)))
	quoted := make([]string, len(values))
	for i, v := range values {
		quoted[i] = draft.Quote(v)
	}
	t := term{expression: fmt.Sprintf("%s in [%s]", inCEL(attribute), strings.Join(quoted, ", "))}
	// A test cannot ask for an empty value, and takes a * or a port for a slip.
	if !slices.ContainsFunc(values, func(v string) bool {
		return v == "" || strings.Contains(v, "*") || attribute == "host" && strings.Count(v, ":") == 1
	}) {
		t.attribute, t.test.Values = attribute, values
	}
	return t
}

func fitsRegex(attribute, pattern string) term {
	return term{
		expression: fmt.Sprintf("%s.matches(%s)", inCEL(attribute), draft.Quote(pattern)),
		attribute:  attribute, test: draft.Test{Regex: draft.Texts{pattern}},
	}
}

func inCEL(attribute string) string {
	if family, member, ok := strings.Cut(attribute, "."); ok {
		return family + "[" + draft.Quote(member) + "]"
	}
	return attribute
}

func (t term) cel() string {
	if t.negated {
		return "!(" + t.expression + ")"
	}
	return t.expression
}

func allOf(terms []term) string {
	parts := make([]string, len(terms))
	for i, t := range terms {
		parts[i] = t.cel()
	}
	return cmp.Or(strings.Join(parts, " && "), "true")
}

// not holds unless all the terms do.
func not(terms []term) term {
	t := term{expression: allOf(terms)}
	if len(terms) == 1 {
		t = terms[0]
	}
	t.negated = !t.negated
	return t
}

// setConditions prefers match and unless, which are indexed and easier to read, to when.
func setConditions(l *draft.Limit, terms []term) {
	l.Match = draft.Match{}
	var rest []term
	for _, t := range terms {
		switch _, taken := l.Match[t.attribute]; {
		case t.attribute != "" && !t.negated && !taken:
			l.Match[t.attribute] = t.test
		case t.attribute != "" && t.negated && l.Unless == nil:
			l.Unless = draft.Match{t.attribute: t.test}
		default:
			rest = append(rest, t)
		}
	}
	if len(rest) > 0 {
		l.When = allOf(rest)
	}
}
