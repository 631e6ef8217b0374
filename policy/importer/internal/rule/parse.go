// Package rule turns the rules of Traefik's routers, which Hub uses too, into a policy's conditions.
package rule

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"net"
	"regexp"
	"strconv"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
	"github.com/weirproject/weir/policy/importer/internal/source"
	"github.com/weirproject/weir/policy/internal/canon"
)

const maxRule = 64 << 10

var (
	// A variable of v2, but not a class such as \p{Greek} or a Compose variable.
	v2Variable = regexp.MustCompile(`(^|[^${]|\\\\)\{[A-Za-z_][\w-]*[:}]`)
	class      = regexp.MustCompile(`\\[pPx]\{\w+\}`)
)

// Parse reads a rule of v2 or v3. Without a syntax, the rule's form decides.
func Parse(rule, syntax string) (*Condition, error) {
	switch {
	case strings.TrimSpace(rule) == "":
		return nil, errors.New("it has no rule, and its provider's default rule is not known")
	case len(rule) > maxRule:
		return nil, fmt.Errorf("its rule is longer than %d bytes", maxRule)
	}
	// Rules are Go expressions, in Traefik too.
	e, err := parser.ParseExpr(strings.TrimSpace(rule))
	if err != nil {
		return nil, fmt.Errorf("its rule is malformed: %w", err)
	}
	return reader{syntax: strings.ToLower(syntax)}.read(e)
}

type reader struct{ syntax string }

func (r reader) read(e ast.Expr) (*Condition, error) {
	switch e := ast.Unparen(e).(type) {
	case *ast.BinaryExpr:
		if e.Op == token.LAND || e.Op == token.LOR {
			left, leftErr := r.read(e.X)
			if leftErr != nil {
				return nil, leftErr
			}
			right, err := r.read(e.Y)
			if err != nil {
				return nil, err
			}
			return join(e.Op, left, right), nil
		}
	case *ast.UnaryExpr:
		if e.Op == token.NOT {
			c, err := r.read(e.X)
			return &Condition{op: token.NOT, parts: []*Condition{c}}, err
		}
	case *ast.CallExpr:
		if name, ok := e.Fun.(*ast.Ident); ok && len(e.Args) > 0 {
			return r.call(name.Name, e.Args)
		}
	}
	return nil, errors.New("its rule must be matchers with arguments, joined by &&, || and !, in parentheses or not")
}

func (r reader) call(name string, arguments []ast.Expr) (*Condition, error) {
	values := make([]string, len(arguments))
	for i, argument := range arguments {
		literal, ok := argument.(*ast.BasicLit)
		if !ok || literal.Kind != token.STRING {
			return nil, fmt.Errorf("the arguments of %s must be in backticks or double quotes", name)
		}
		values[i], _ = strconv.Unquote(literal.Value) // The parser has checked it.
	}
	matcher := strings.ToLower(name)
	switch matcher {
	case "header", "headers", "headerregexp", "headersregexp":
		if len(values) != 2 || !draft.IsToken(values[0]) {
			return nil, fmt.Errorf("%s takes a header's name and a value", name)
		}
		return member("header."+strings.ToLower(values[0]), values[1], strings.HasSuffix(matcher, "regexp"))
	case "query", "queryregexp":
		if !strings.Contains(values[0], "=") {
			if len(values) != 2 {
				return nil, fmt.Errorf("%s needs a value, since Weir takes an empty parameter for an absent one", name)
			}
			return member("query."+values[0], values[1], matcher == "queryregexp")
		}
	}
	// In v2 any of a matcher's values will do, except that all of Query's must fit.
	op := token.LOR
	if matcher == "query" {
		op = token.LAND
	}
	var all *Condition
	for _, value := range values {
		c, err := r.match(matcher, value)
		if err != nil {
			return nil, fmt.Errorf("%s(%.64q): %w", name, value, err)
		}
		all = join(op, all, c)
	}
	return all, nil
}

func (r reader) match(matcher, value string) (*Condition, error) {
	template := r.syntax != "v3" && !source.Unresolved(value) && v2Variable.MatchString(class.ReplaceAllString(value, ""))
	switch {
	case value == "":
		return nil, errors.New("the value is empty")
	case source.Unresolved(value) && matcher != "host":
		return nil, errors.New("this is a variable with no default or an unrendered template; import the rendered file")
	}
	switch matcher {
	case "host", "hostheader":
		return host(value)
	case "hostregexp":
		if template || r.syntax == "v2" {
			return pattern("host", "(?i)^"+expandVariables(value, `[^.]+`)+"$")
		}
		return pattern("host", value)
	case "path", "pathprefix":
		return path(value, matcher == "pathprefix", template)
	case "pathregexp":
		return pathPattern(value)
	case "method":
		return &Condition{attribute: "method", test: equals, values: []string{strings.ToUpper(value)}}, nil
	case "clientip":
		if !draft.IsRange(value) {
			return nil, errors.New("this is not an address or a range")
		}
		return &Condition{attribute: "remote_address", test: inRange, values: []string{value}}, nil
	case "query":
		name, value, _ := strings.Cut(value, "=")
		if template {
			return member("query."+name, "^"+expandVariables(value, ".*")+"$", true)
		}
		return member("query."+name, value, false)
	}
	return nil, errors.New("unknown matcher")
}

func host(name string) (*Condition, error) {
	if _, _, err := net.SplitHostPort(name); err == nil && !source.Unresolved(name) {
		return nil, errors.New("a host with a port fits no request")
	}
	if name == "*" {
		return always(), nil
	}
	if parent, wild := strings.CutPrefix(name, "*."); wild {
		return pattern("host", `^[^.]+\.`+regexp.QuoteMeta(canon.Host(parent))+"$")
	}
	if name = canon.Host(name); name == "" {
		return nil, errors.New("this is not a host")
	}
	return &Condition{attribute: "host", test: equals, values: []string{name}}, nil
}

// path allows for Weir's paths having no final slash.
func path(value string, prefix, template bool) (*Condition, error) {
	folder := strings.HasSuffix(value, "/")
	switch {
	case value[0] != '/':
		return nil, errors.New("a path must start with /")
	case template && prefix:
		return pathPattern("^" + expandVariables(value, `[^/]+`))
	case template:
		return pathPattern("^" + expandVariables(value, `[^/]+`) + "$")
	case strings.ContainsAny(value, "?#"):
		return nil, errors.New("a path has no query or fragment")
	}
	c := &Condition{attribute: "path", test: equals, values: []string{canon.Path(value)}}
	switch {
	case !prefix:
	case value == "/":
		return always(), nil
	case folder:
		c.test = under
	case strings.HasSuffix(value, "/."):
		c.test, c.values[0] = startsWith, value
	default:
		c.test = startsWith
	}
	return c, nil
}

// pathPattern lets an expression that ends in a slash fit the path without it.
func pathPattern(expression string) (*Condition, error) {
	for _, end := range [][2]string{{"/$", "$"}, {"/", "(/|$)"}, {"/.*", "(/|$)"}, {"/.*$", "(/|$)"}} {
		if start, ok := strings.CutSuffix(expression, end[0]); ok && len(start) > 1 && start[0] == '^' && !strings.HasSuffix(start, `\`) {
			if end[1] == "$" {
				return pattern("path", start+"/?$")
			}
			return pattern("path", start+end[1])
		}
	}
	return pattern("path", expression)
}

func member(attribute, value string, isPattern bool) (*Condition, error) {
	switch {
	case strings.HasSuffix(attribute, ".") || !draft.IsToken(strings.NewReplacer("[", "", "]", "").Replace(attribute)):
		return nil, fmt.Errorf("%.64q cannot be an attribute's name", attribute)
	case isPattern:
		return pattern(attribute, value)
	case value == "":
		return nil, fmt.Errorf("it tests for an empty %s, which Weir takes for an absent one", attribute)
	}
	return &Condition{attribute: attribute, test: equals, values: []string{value}}, nil
}

func pattern(attribute, expression string) (*Condition, error) {
	if expression == "" {
		expression = "^"
	}
	_, err := regexp.Compile(expression)
	return &Condition{attribute: attribute, test: matches, values: []string{expression}}, err
}

// expandVariables turns v2's {name} and {name:regexp} into a regular expression.
func expandVariables(template, unconstrained string) string {
	var out strings.Builder
	depth, done := 0, 0
	for i, char := range template {
		switch {
		case char == '{':
			if depth++; depth == 1 {
				out.WriteString(regexp.QuoteMeta(template[done:i]))
				done = i
			}
		case char == '}' && depth > 0:
			if depth--; depth == 0 {
				_, expression, constrained := strings.Cut(template[done+1:i], ":")
				if !constrained {
					expression = unconstrained
				}
				if strings.ContainsAny(expression, "|(") {
					expression = "(?:" + expression + ")"
				}
				out.WriteString(expression)
				done = i + 1
			}
		}
	}
	return out.String() + regexp.QuoteMeta(template[done:])
}
