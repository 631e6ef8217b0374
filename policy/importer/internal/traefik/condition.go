package traefik

import (
	"fmt"
	"go/token"
	"regexp"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
)

type test uint8

const (
	equals test = iota + 1
	under       // A path, or one below it.
	matches
	inRange
)

// A condition is an operator with its parts, or else a test that any of some values fits.
type condition struct {
	op    token.Token
	parts []*condition

	attribute string
	test      test
	values    []string
}

func always() *condition { return &condition{op: token.LAND} }

// operands returns what a condition joins with an operator, which may be only itself.
func (c *condition) operands(op token.Token) []*condition {
	if c.op == op {
		return c.parts
	}
	return []*condition{c}
}

// join consumes two conditions, of which the first may be nil. Alternatives for one
// attribute become one test, which a match can say.
func join(op token.Token, a, b *condition) *condition {
	switch {
	case a == nil:
		return b
	case op == token.LOR && a.attribute != "" && a.attribute == b.attribute:
		if a.test != b.test {
			a.test, a.values, b.values = matches, a.patterns(), b.patterns()
		}
		a.values = append(a.values, b.values...)
		return a
	}
	return &condition{op: op, parts: append(a.operands(op), b.operands(op)...)}
}

// patterns returns a test's values as regular expressions.
func (c *condition) patterns() []string {
	if c.test == matches {
		return c.values
	}
	end := "$"
	if c.test == under {
		end = "(/|$)"
	}
	patterns := make([]string, len(c.values))
	for i, value := range c.values {
		patterns[i] = "^" + regexp.QuoteMeta(value) + end
	}
	return patterns
}

// excludes reports whether two conditions require different values of one attribute.
func (c *condition) excludes(other *condition) bool {
	for _, a := range c.operands(token.LAND) {
		for _, b := range other.operands(token.LAND) {
			if a.test == equals && b.test == equals && a.attribute == b.attribute &&
				!slices.ContainsFunc(a.values, func(value string) bool { return slices.Contains(b.values, value) }) {
				return true
			}
		}
	}
	return false
}

// api says as much as it can with match and unless, and the rest with when.
func (c *condition) api() draft.API {
	api := draft.API{Match: draft.Match{}}
	var rest []*condition
	for _, part := range c.operands(token.LAND) {
		_, taken := api.Match[part.attribute]
		switch {
		case part.attribute != "" && !taken:
			api.Match[part.attribute] = part.asTest()
		case part.op == token.NOT && part.parts[0].attribute != "" && api.Unless == nil:
			api.Unless = draft.Match{part.parts[0].attribute: part.parts[0].asTest()}
		default:
			rest = append(rest, part)
		}
	}
	if len(rest) > 0 {
		api.When = (&condition{op: token.LAND, parts: rest}).expression(token.ILLEGAL)
	} else if len(api.Match)+len(api.Unless) == 0 {
		// An API without conditions would fit nothing.
		api.Match["path"] = draft.Test{Prefix: draft.Texts{"/"}}
	}
	return api
}

func (c *condition) asTest() draft.Test {
	switch c.test {
	case equals:
		return draft.Test{Values: c.values}
	case under:
		return draft.Test{Prefix: c.values}
	case inRange:
		return draft.Test{CIDR: c.values}
	default:
		return draft.Test{Regex: c.values}
	}
}

// expression writes the condition in CEL, as an operand of the given operator.
func (c *condition) expression(within token.Token) string {
	op, terms := c.op, []string(nil)
	switch {
	case op == token.NOT:
		return "!(" + c.parts[0].expression(token.ILLEGAL) + ")"
	case c.attribute != "":
		op, terms = token.LOR, c.comparisons()
	case len(c.parts) == 0:
		return "true"
	case len(c.parts) == 1:
		return c.parts[0].expression(within)
	}
	for _, part := range c.parts {
		terms = append(terms, part.expression(op))
	}
	text := strings.Join(terms, " "+op.String()+" ")
	if len(terms) > 1 && within != token.ILLEGAL && within != op {
		return "(" + text + ")"
	}
	return text
}

func (c *condition) comparisons() (terms []string) {
	value := c.attribute
	group, name, isMember := strings.Cut(value, ".")
	if isMember {
		value = group + "[" + draft.Quote(name) + "]"
	}
	switch c.test {
	case equals:
		for _, want := range c.values {
			terms = append(terms, value+" == "+draft.Quote(want))
		}
	case inRange:
		for _, want := range c.values {
			terms = append(terms, fmt.Sprintf("inCIDR(%s, %s)", value, draft.Quote(want)))
		}
	default:
		for _, want := range c.patterns() {
			term := fmt.Sprintf("%s.matches(%s)", value, draft.Quote(want))
			if isMember { // An absent one would read as "", which a pattern may fit.
				term = fmt.Sprintf("(%s in %s && %s)", draft.Quote(name), group, term)
			}
			terms = append(terms, term)
		}
	}
	return terms
}
