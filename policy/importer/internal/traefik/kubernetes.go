package traefik

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"unicode"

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
		c.problems.Warnf(n.At, "HTTPRoute %q is not imported; add it under apis, and to the limits that its filters name", name)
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
	add := func(from *source.Node, rule string, priority *source.Node) *router {
		r := &router{
			name: name, at: from.At, rule: rule, syntax: setting("router.rulesyntax").Text(),
			entryPoints: texts(setting("router.entrypoints")), uses: references(setting("router.middlewares"), resourceProvider, ""),
		}
		c.addRouter(r, priority)
		return r
	}
	for _, rule := range spec.Get("rules").Items() {
		for _, path := range rule.Get("http", "paths").Items() {
			var matchers []string
			if host := rule.Get("host").Text(); host != "" {
				matchers = append(matchers, fmt.Sprintf("Host(%q)", host))
			}
			matcher := "PathPrefix"
			switch path.Get("pathType").Text() {
			case "Exact":
				matcher = "Path"
			case "", "ImplementationSpecific":
				matcher = cmp.Or(setting("router.pathmatcher").Text(), matcher)
			}
			matchers = append(matchers, fmt.Sprintf("%s(%q)", matcher, cmp.Or(path.Get("path").Text(), "/")))
			add(path, strings.Join(matchers, " && "), setting("router.priority"))
		}
	}
	if backend := cmp.Or(spec.Get("defaultBackend"), spec.Get("backend")); backend != nil {
		add(backend, "PathPrefix(`/`)", nil).priority = math.MinInt32
	}
}

// resourceID is the name that Traefik gives a resource, with dashes for punctuation.
func resourceID(namespace, name string) id {
	words := strings.FieldsFunc(namespace+"-"+name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) })
	return id{strings.ToLower(strings.Join(words, "-")), resourceProvider}
}
