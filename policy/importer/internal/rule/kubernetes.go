package rule

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

// A Route is a rule that Traefik makes from a part of a Kubernetes resource.
type Route struct {
	At   diag.Position
	Rule string
	// Priority is 0 if the rule's length decides.
	Priority float64
}

// OfIngress returns the routes of an Ingress's spec. The matcher is for the paths whose type
// is left to Traefik, and may be empty.
func OfIngress(spec *source.Node, matcher string) (routes []Route) {
	matchers := map[string]string{"Exact": "Path", "Prefix": "PathPrefix"}
	for _, item := range spec.Get("rules").Items() {
		for _, n := range item.Get("http", "paths").Items() {
			onPath := fmt.Sprintf("%s(%q)", cmp.Or(matchers[n.Get("pathType").Text()], matcher, "PathPrefix"), cmp.Or(n.Get("path").Text(), "/"))
			routes = append(routes, Route{At: n.At, Rule: onHosts(item.Get("host")) + onPath})
		}
	}
	return routes
}

// The weights with which Traefik follows the Gateway API's order of precedence.
const (
	exactPathWeight = 100_000
	pathWeight      = 10_000
	methodWeight    = 1000
	pathByteWeight  = 100
	headerWeight    = 100
	queryWeight     = 10
)

// OfHTTPRoute returns the routes of one item in the rules of an HTTPRoute's spec.
func OfHTTPRoute(spec, item *source.Node) (routes []Route) {
	matches := item.Get("matches").Items()
	if matches == nil {
		matches = []*source.Node{{At: item.At}}
	}
	for _, n := range matches {
		text, weight := httpPath(n.Get("path"))
		if method := n.Get("method"); method != nil {
			text, weight = text+fmt.Sprintf(" && Method(%q)", method.Text()), weight+methodWeight
		}
		headers, params := n.Get("headers").Items(), n.Get("queryParams").Items()
		hosts := onHosts(spec.Get("hostnames"))
		weight += len(headers)*headerWeight + len(params)*queryWeight + min(len(hosts), 1)
		routes = append(routes, Route{n.At, hosts + text + onMembers("Header", headers) + onMembers("Query", params), float64(weight)})
	}
	return routes
}

func httpPath(n *source.Node) (text string, weight int) {
	value := cmp.Or(n.Get("value").Text(), "/")
	switch weight = pathWeight + len(value)*pathByteWeight; {
	case n.Get("type").Text() == "Exact":
		return fmt.Sprintf("Path(%q)", value), exactPathWeight
	case n.Get("type").Text() == "RegularExpression":
		return fmt.Sprintf("PathRegexp(%q)", value), weight
	case value == "/":
		weight = 1
	}
	// Here a prefix is whole segments.
	return fmt.Sprintf("PathPrefix(%q)", strings.TrimSuffix(value, "/")+"/"), weight
}

// onHosts returns the start of a rule, which is empty for any host.
func onHosts(hosts *source.Node) string {
	var names []string
	for _, host := range hosts.Items() {
		if host.Text() != "" {
			names = append(names, strconv.Quote(host.Text()))
		}
	}
	if names == nil {
		return ""
	}
	return "Host(" + strings.Join(names, ", ") + ") && "
}

// onMembers returns the end of a rule.
func onMembers(matcher string, tests []*source.Node) string {
	var text strings.Builder
	for _, test := range tests {
		name := matcher
		if test.Get("type").Text() == "RegularExpression" {
			name += "Regexp"
		}
		fmt.Fprintf(&text, " && %s(%q, %q)", name, test.Get("name").Text(), test.Get("value").Text())
	}
	return text.String()
}
