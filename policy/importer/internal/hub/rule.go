package hub

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
)

// maxRule is as long as a policy's expression may be.
const maxRule = 8 << 10

var errNotRule = errors.New("a rule is made of matchers, such as Host(`example.com`), joined by !, && and ||")

// A route is a Traefik rule as an expression and, if one can say it, as a match.
type route struct {
	when  string
	match draft.Match
}

// condition returns the plainer of a match and an expression that holds on any of the routes.
func condition(routes []route) (draft.Match, string) {
	if len(routes) == 1 && routes[0].match != nil {
		return routes[0].match, ""
	}
	alternatives := make([]string, len(routes))
	for i, r := range routes {
		alternatives[i] = r.when
	}
	return nil, strings.Join(alternatives, " || ")
}

// parseRule reads a rule as a Go expression, as Traefik does.
func parseRule(rule string) (route, error) {
	if len(rule) > maxRule {
		return route{}, fmt.Errorf("the rule is longer than %d bytes", maxRule)
	}
	e, err := parser.ParseExpr(strings.ReplaceAll(rule, "\n", " "))
	if err != nil {
		return route{}, errNotRule
	}
	return translate(e)
}

func translate(e ast.Expr) (route, error) {
	switch e := e.(type) {
	case *ast.ParenExpr:
		r, err := translate(e.X)
		return route{"(" + r.when + ")", r.match}, err
	case *ast.UnaryExpr:
		if e.Op == token.NOT {
			r, err := translate(e.X)
			return route{when: "!(" + r.when + ")"}, err
		}
	case *ast.BinaryExpr:
		if e.Op == token.LAND || e.Op == token.LOR {
			return translateBoth(e)
		}
	case *ast.CallExpr:
		return translateCall(e)
	}
	return route{}, errNotRule
}

func translateBoth(e *ast.BinaryExpr) (route, error) {
	x, err := translate(e.X)
	if err != nil {
		return route{}, err
	}
	y, err := translate(e.Y)
	both := route{when: fmt.Sprint(x.when, " ", e.Op, " ", y.when)}
	if e.Op == token.LAND && x.match != nil && y.match != nil {
		merged := maps.Clone(x.match)
		if maps.Copy(merged, y.match); len(merged) == len(x.match)+len(y.match) {
			both.match = merged
		}
	}
	return both, err
}

func translateCall(e *ast.CallExpr) (route, error) {
	name, named := e.Fun.(*ast.Ident)
	if !named || len(e.Args) == 0 {
		return route{}, errNotRule
	}
	var args []string
	for _, arg := range e.Args {
		literal, is := arg.(*ast.BasicLit)
		if !is || literal.Kind != token.STRING {
			return route{}, errNotRule
		}
		text, _ := strconv.Unquote(literal.Value) // The parser has checked it.
		args = append(args, text)
	}
	matcher, isRegexp := strings.CutSuffix(strings.ToLower(name.Name), "regexp")
	switch matcher {
	case "header", "headers", "query":
		if len(args) != 2 {
			return route{}, fmt.Errorf("%s needs a name and a value", name.Name)
		}
		attribute := "query." + args[0]
		if matcher != "query" {
			attribute = "header." + strings.ToLower(args[0])
		}
		return compare(attribute, "attributes["+draft.Quote(attribute)+"]", args[1:], isRegexp)
	case "clientip":
		return inRanges(args)
	case "host", "method", "path", "pathprefix":
		return translateValues(matcher, args, isRegexp)
	}
	return route{}, fmt.Errorf("the matcher %s is not known", name.Name)
}

var placeholder = regexp.MustCompile(`\{[A-Za-z_]`)

// translateValues brings values to the form that a request's have.
func translateValues(matcher string, args []string, isRegexp bool) (route, error) {
	attribute := strings.TrimSuffix(matcher, "prefix")
	if placeholder.MatchString(strings.Join(args, " ")) {
		return route{}, errors.New("it has a placeholder of Traefik 2; write it with PathRegexp or HostRegexp")
	}
	if isRegexp {
		return compare(attribute, attribute, args, true)
	}
	isRegexp = matcher == "pathprefix" || strings.Contains(strings.Join(args, ""), "*")
	for i, arg := range args {
		switch end := "$"; {
		case matcher == "method":
			args[i] = strings.ToUpper(arg)
		case matcher == "host" && isRegexp:
			args[i] = "^" + strings.ReplaceAll(regexp.QuoteMeta(strings.ToLower(arg)), `\*`, "[^.]+") + end
		case matcher == "host":
			args[i] = strings.ToLower(arg)
		case !isRegexp:
			args[i] = "/" + strings.Trim(arg, "/")
		default:
			// Traefik's prefix may end inside a segment, unlike a policy's.
			if matcher == "pathprefix" {
				if end = ""; len(arg) > 1 && strings.HasSuffix(arg, "/") {
					end = "(/|$)"
				}
			}
			args[i] = "^/" + regexp.QuoteMeta(strings.Trim(arg, "/")) + end
		}
	}
	return compare(attribute, attribute, args, isRegexp)
}

// compare tests an attribute, which an expression reads as operand.
func compare(attribute, operand string, values []string, isRegexp bool) (route, error) {
	test, format := draft.Test{Values: values}, "%s == %s"
	if isRegexp {
		test, format = draft.Test{Regex: values}, "%s.matches(%s)"
	}
	var terms []string
	for _, value := range values {
		if value == "" {
			return route{}, fmt.Errorf("the value for %s is empty", attribute)
		}
		if _, err := regexp.Compile(value); isRegexp && err != nil {
			return route{}, err
		}
		terms = append(terms, fmt.Sprintf(format, operand, draft.Quote(value)))
	}
	return route{anyOf(terms), draft.Match{attribute: test}}, nil
}

func inRanges(ranges []string) (route, error) {
	var terms []string
	for i, text := range ranges {
		if address, err := netip.ParseAddr(text); err == nil {
			ranges[i] = netip.PrefixFrom(address, address.BitLen()).String()
		} else if _, err := netip.ParsePrefix(text); err != nil {
			return route{}, fmt.Errorf("%q is not an address or a range", text)
		}
		terms = append(terms, "inCIDR(remote_address, "+draft.Quote(ranges[i])+")")
	}
	return route{anyOf(terms), draft.Match{"remote_address": {CIDR: ranges}}}, nil
}

func anyOf(terms []string) string {
	if len(terms) == 1 {
		return terms[0]
	}
	return "(" + strings.Join(terms, " || ") + ")"
}
