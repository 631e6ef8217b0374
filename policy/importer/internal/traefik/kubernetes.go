package traefik

import (
	"cmp"
	"math"
	"strings"
	"unicode"

	"github.com/weirproject/weir/policy/importer/internal/rule"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

const annotationPrefix = "traefik.ingress.kubernetes.io/"

// readResource reads a Kubernetes resource, and reports whether its kind is one of Traefik's.
func (c *config) readResource(n *source.Node) bool {
	name, given := n.Get("metadata", "name").Text(), n.Get("metadata", "namespace").Text()
	namespace, spec := cmp.Or(given, "default"), n.Get("spec")
	switch n.Get("kind").Text() {
	case "Middleware":
		m := &middleware{id: resourceID(namespace, name), name: name, namespace: namespace, at: n.At, spec: spec}
		if c.addMiddleware(m); given == "" {
			c.anyNamespace[resourceID("", name).name] = m
		}
	case "MiddlewareTCP":
		if has(spec, "inFlightConn") {
			c.problems.Warnf(n.At, "TCP middleware %q is not imported: Weir is not asked about connections", name)
		}
	case "IngressRoute":
		if spec.Get("parentRefs") != nil {
			c.problems.Warnf(n.At, "IngressRoute %q has parentRefs, which are not imported: only its own rules and middlewares count", name)
		}
		for _, route := range spec.Get("routes").Items() {
			c.addRouter(&router{
				name: name, at: route.At, rule: route.Get("match").Text(), syntax: route.Get("syntax").Text(),
				entryPoints: texts(spec.Get("entryPoints")), uses: references(route.Get("middlewares"), resourceProvider, namespace),
			}, route.Get("priority"))
		}
	case "Ingress":
		c.readIngress(name, n.Get("metadata", "annotations"), spec)
	case "HTTPRoute":
		c.readHTTPRoute(name, namespace, spec)
	default:
		return false
	}
	return true
}

func (c *config) readIngress(name string, annotations, spec *source.Node) {
	setting := func(key string) *source.Node { return annotations.Get(annotationPrefix + key) }
	if old := setting("rate-limit"); old != nil {
		c.problems.Warnf(old.At, "this annotation of Traefik 1 is not imported")
	}
	routes := rule.OfIngress(spec, setting("router.pathmatcher").Text())
	if backend := cmp.Or(spec.Get("defaultBackend"), spec.Get("backend")); backend != nil {
		routes = append(routes, rule.Route{At: backend.At, Rule: "PathPrefix(`/`)", Priority: math.MinInt32})
	}
	for _, route := range routes {
		c.addRouter(&router{
			name: name, at: route.At, rule: route.Rule, priority: route.Priority, syntax: setting("router.rulesyntax").Text(),
			entryPoints: texts(setting("router.entrypoints")), uses: references(setting("router.middlewares"), resourceProvider, ""),
		}, setting("router.priority"))
	}
}

func (c *config) readHTTPRoute(name, namespace string, spec *source.Node) {
	for _, item := range spec.Get("rules").Items() {
		var uses []reference
		for _, filter := range item.Get("filters").Items() {
			if ref := filter.Get("extensionRef"); ref.Get("kind").Text() == "Middleware" {
				uses = append(uses, references(ref, resourceProvider, namespace)...)
			}
		}
		for _, route := range rule.OfHTTPRoute(spec, item) {
			c.addRouter(&router{name: name, at: route.At, rule: route.Rule, priority: route.Priority, syntax: "v3", uses: uses}, nil)
		}
	}
}

// resourceID is the name that Traefik gives a resource, with dashes for punctuation.
func resourceID(namespace, name string) id {
	words := strings.FieldsFunc(namespace+"-"+name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) })
	return id{strings.ToLower(strings.Join(words, "-")), resourceProvider}
}
