package tyk

import (
	"cmp"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/source"
)

func (im *importer) readOAS(a *api, n *source.Node) {
	x := n.Get("x-tyk-api-gateway")
	a.id, a.title = x.Get("info", "id").Text(), cmp.Or(x.Get("info", "name").Text(), n.Get("info", "title").Text())
	a.inactive = !x.Get("info", "state", "active").Bool(true, im.problems)
	a.listenPath = x.Get("server", "listenPath", "value").Text()
	if im.isSet(x, "server", "customDomain", "enabled") {
		a.domain = x.Get("server", "customDomain", "name").Text()
	}
	global := x.Get("middleware", "global")
	if a.noRate, a.noQuota = im.isSet(global, "skipRateLimit"), im.isSet(global, "skipQuota"); a.noRate {
		im.warnOfDisabledRate(global.Get("skipRateLimit"))
	}
	if im.isEnabled(x.Get("upstream", "rateLimit")) {
		a.rate = im.readRate(x.Get("upstream", "rateLimit"))
	}
	if a.keyless = !im.isSet(x, "server", "authentication", "enabled"); !a.keyless {
		im.readOASAuth(a, x.Get("server", "authentication"), n.Get("components", "securitySchemes"))
	}
	if im.isSet(x, "info", "versioning", "enabled") {
		im.warnf(x.Get("info", "versioning").At, "routing to other versions is not carried over; each has only its own listen path")
	}
	a.versions = []version{{endpoints: im.readOperations(a, x.Get("middleware", "operations"), n.Get("paths"))}}
	im.streams = append(im.streams, n.Get("x-tyk-streaming", "streams").Entries()...)
}

func (im *importer) isEnabled(rateLimit *source.Node) bool {
	if has(rateLimit, "rate") && !has(rateLimit, "enabled") {
		im.warnf(rateLimit.At, "this rate is left out: Tyk reads it only with enabled: true")
	}
	return im.isSet(rateLimit, "enabled")
}

func (im *importer) readOASAuth(a *api, auth, declared *source.Node) {
	for _, method := range []string{"hmac", "oidc", "custom"} {
		if im.isSet(auth, method, "enabled") {
			im.warnOfOtherAuth(auth.Get(method))
		}
	}
	for _, scheme := range auth.Get("securitySchemes").Entries() {
		standard := declared.Get(scheme.Key)
		switch in := standard.Get("in").Text(); {
		case !im.isSet(scheme, "enabled"):
			continue
		case standard != nil && standard.Get("type").Text() != "apiKey", in == "cookie":
			im.warnOfOtherAuth(scheme)
		case in == "header", in == "query":
			im.addKeySource(a, in, standard.Get("name").Text())
		}
		for _, family := range []string{"query", "header"} {
			if im.isSet(scheme, family, "enabled") {
				im.addKeySource(a, family, scheme.Get(family, "name").Text())
			}
		}
	}
	if a.keySources == nil {
		im.addKeySource(a, "header", defaultKeyHeader)
	}
}

// readOperations returns the endpoints with a rate, in the order that Tyk tries them.
func (im *importer) readOperations(a *api, operations, paths *source.Node) (endpoints []endpoint) {
	byID := map[string]endpoint{}
	for _, path := range paths.Entries() {
		for _, method := range path.Entries() {
			if id := method.Get("operationId"); id != nil {
				byID[id.Text()] = endpoint{method: strings.ToUpper(method.Key), path: path.Key}
			}
		}
	}
	for _, operation := range operations.Entries() {
		if im.isSet(operation, "ignoreAuthentication", "enabled") {
			im.warnOfOpenEndpoint(a, operation)
		}
		if !im.isEnabled(operation.Get("rateLimit")) {
			continue
		}
		e, found := byID[operation.Key]
		if !found {
			im.warnf(operation.At, "no path has the operationId %.64q, so its rate is left out", operation.Key)
			continue
		}
		e.rate = im.readRate(operation.Get("rateLimit"))
		endpoints = append(endpoints, e)
	}
	slices.SortStableFunc(endpoints, func(a, b endpoint) int {
		x, y := parameter.ReplaceAllLiteralString(a.path, ""), parameter.ReplaceAllLiteralString(b.path, "")
		return cmp.Or(strings.Count(y, "/")-strings.Count(x, "/"), len(y)-len(x), strings.Compare(x, y))
	})
	return endpoints
}
