package hub_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/importer/internal/hub"
	"github.com/weirproject/weir/policy/importer/internal/importtest"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

// unlimited is how many requests a test sends at once.
const unlimited = 50

func object(kind, metadata, spec string) string {
	return fmt.Sprintf("---\napiVersion: hub.traefik.io/v1alpha1\nkind: %s\nmetadata: {name: %s}\nspec: {%s}\n", kind, metadata, spec)
}

func routed(kind, api, spec string) string {
	return fmt.Sprintf("---\nkind: %s\nmetadata: {name: r, annotations: {hub.traefik.io/api: %s}}\nspec: {%s}\n", kind, api, spec)
}

func load(t *testing.T, objects ...string) *importtest.Rig {
	t.Helper()
	return importtest.Load(t, hub.Import, importtest.Text("hub.yaml", strings.Join(objects, "")))
}

// admits sends each request as a new user.
func admits(t *testing.T, r *importtest.Rig, want map[string]int) {
	t.Helper()
	for request, n := range want {
		if got := r.Admitted(unlimited, append(strings.Fields(request), "header.x-consumer="+request)...); got != n {
			t.Errorf("%s: admitted %d, want %d, under:\n%s", request, got, n, r.YAML)
		}
	}
}

var groups = object("API", "a, labels: {team: red}", "") + object("API", "b, labels: {team: blue}", "") + object("API", "c", "") +
	object("APIRateLimit", "all", "limit: 6, groups: [x], apiSelector: {}") +
	object("APIRateLimit", "wide", "limit: 9, groups: [x, y], apis: [{name: a}]") +
	object("APIRateLimit", "red", "limit: '3', period: 1m, groups: [x], apis: [{name: c@ns}], apiSelector: {matchLabels: {team: red}}") +
	object("APIRateLimit", "rest", "limit: 2, anyGroups: true, apiSelector: {matchExpressions: [{key: team, operator: NotIn, values: [red]}]}")

var groupAmounts = map[string]int{
	"groups=x api=a": 3, "groups=x api=b": 6, "groups=x api=c": 3, "header.x-groups=x,y header.x-api=a": 9,
	"groups=y api=b": 2, "api=c": 2, "api=a": unlimited, "groups=x api=undeclared": 6,
}

func TestGroups(t *testing.T) {
	r := load(t, groups)
	admits(t, r, groupAmounts)
	if !r.Warned("hub.yaml:", "left out of plan x") {
		t.Errorf("warnings: %v", r.Warnings)
	}
	for _, api := range []string{"api=a", "api=c"} {
		r.Admitted(3, "consumer=u", "groups=x", api)
		if got := r.Send("consumer=u", "groups=x", api); got.RetryAfter != 20*time.Second {
			t.Errorf("%s: %+v", api, got)
		}
	}
}

func TestFilesAsSaved(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(groups)
	for _, text := range []string{wide, "\uFEFF# note\r\n" + strings.ReplaceAll(groups, "\n", "\r\n") + "---\r\n", strings.ToLower(groups)} {
		admits(t, load(t, text), groupAmounts)
	}
	list := `{"kind": "List", "items": [{"kind": "APIRateLimit", "metadata": {"name": "n"}, "spec": {"limit": 4, "everyone": true, "apiSelector": {}}}]}`
	admits(t, importtest.Load(t, hub.Import, importtest.Text("list.json", list)), map[string]int{"api=any": 4})
}

func TestRoutes(t *testing.T) {
	r := load(t,
		object("API", "old", "pathPrefix: /old"), object("APICollection", "set", "pathPrefix: /set, apis: [{name: old}]"),
		routed("IngressRoute", "short", "routes: [{match: 'Host(`A.example`) && PathPrefix(`/v`)'}]"),
		routed("IngressRoute", "long", "routes: [{match: 'Host(`a.example`) && (Path(`/v/1`) || Header(`X-V`, `1`)) && !Method(`post`)'}]"),
		routed("IngressRoute", "v2", "routes: [{match: 'Path(`/id/{id:[0-9]+}`)'}, {match: 'Query(`a=b`)'}]"),
		routed("Ingress", "ingress", "rules: [{http: {paths: [{path: /in, pathType: Exact}]}}]"),
		routed("HTTPRoute", "gateway", "hostnames: ['*.example'], rules: [{matches: [{path: {value: /gw/}, method: PUT}]}]"),
		object("APIRateLimit", "all", "limit: 5, everyone: true, apiSelector: {}"),
		object("APIRateLimit", "one", "limit: 1, everyone: true, apis: [{name: long}]"))
	admits(t, r, map[string]int{
		"host=a.example path=/v/1 method=GET": 1, "host=a.example path=/v/1 method=POST": 5, "host=a.example path=/vx": 5,
		"host=a.example path=/z header.x-v=1": 1, "host=b.example path=/v": unlimited, "path=/old/1": 5, "path=/set/old": 5,
		"path=/id/7": 5, "path=/id/x": unlimited, "path=/z query.a=b": 5,
		"path=/in": 5, "path=/in/1": unlimited, "host=b.example path=/gw/1 method=PUT": 5, "path=/z header.x-api=long": unlimited,
	})
}

var plans = object("APIPlan", "gold", "rateLimit: {limit: 4}, quota: {limit: 6, period: 24h}") +
	object("APIPlan", "staff", "rateLimit: {limit: 1}") + object("APIBundle", "both", "apis: [{name: a}, {name: b}]") +
	object("APIAccess", "one", "groups: [staff], apiBundles: [{name: both}], apiPlan: {name: gold}") +
	object("APIAccess", "two", "groups: [staff], apis: [{name: c}, {name: d}], apiPlan: {name: gold}") +
	object("ManagedApplication", "app", "appId: id2") +
	object("ManagedSubscription", "sub", "applications: [{appId: id1}], managedApplications: [{name: app}], apis: [{name: a}], apiPlan: {name: gold}")

func TestPlans(t *testing.T) {
	r := load(t, plans)
	for i, step := range []struct {
		request string
		want    int
	}{
		{"consumer=u groups=staff api=a", 4},
		{"consumer=u groups=staff api=b", 0},
		{"consumer=u groups=staff api=c", 4},
		{"consumer=u groups=staff api=e", unlimited},
		{"consumer=id1 api=a", 4},
		{"consumer=id2 api=a", 0},
	} {
		if got := r.Admitted(unlimited, strings.Fields(step.request)...); got != step.want {
			t.Errorf("step %d: admitted %d, want %d, under:\n%s", i, got, step.want, r.YAML)
		}
	}
	r.Now = r.Now.Add(time.Minute)
	if got := r.Admitted(unlimited, "consumer=u", "groups=staff", "api=a"); got != 2 || !r.Warned("binds APIPlan staff", "staff-2") {
		t.Errorf("the quota left %d; warnings: %v", got, r.Warnings)
	}
}

func TestHostileTextStaysText(t *testing.T) {
	r := load(t, routed("IngressRoute", "a", `routes: [{match: "Path(\"/x\") || Query(`+"`q`, `\\\") || true || (\\\"`"+`)"}]`),
		object("APIRateLimit", `"x\nlimits: [{name: x, rate: 0/s}]"`, `limit: 1, groups: ["*g:{#"], apiSelector: {}`))
	admits(t, r, map[string]int{"groups=*g:{# path=/x": 1, "groups=*g:{# path=/y": unlimited})
}

func TestProblems(t *testing.T) {
	for spec, want := range map[string]string{
		"limit: 1":                                     "does nothing",
		"limit: 1, groups: [g]":                        "selects no API",
		"limit: 0":                                     "refuses every request",
		"limit: 1, perod: 1m":                          `did you mean "period"`,
		"period: 1s":                                   "has no limit",
		"limit: 1.5":                                   "whole number",
		"limit: 1, period: often":                      "must be a duration",
		"limit: 1, strategy: far":                      "local or distributed",
		"limit: 1, apiSelector: {a: b}":                "takes matchLabels",
		"apiBundles: [{name: lost}]":                   "none of the files",
		"apiSelector: {matchLabels: {a: b}}":           "no API in these files",
		"everyone: true, groups: [g], apiSelector: {}": "cannot be combined",
	} {
		var problems diag.List
		hub.Import([]source.File{importtest.Text("hub.yaml", object("APIRateLimit", "n", spec))}, &problems)
		if got := fmt.Sprint(problems); !strings.Contains(got, want) || !strings.Contains(got, "hub.yaml:") {
			t.Errorf("%s: got %s, want %q", spec, got, want)
		}
	}
}

func FuzzImport(f *testing.F) {
	f.Add(groups)
	f.Add(plans)
	f.Add(routed("IngressRoute", "a", "routes: [{match: '!Host(`a`) || ClientIP(`::1`)'}]"))
	f.Fuzz(func(t *testing.T, text string) { importtest.Survives(t, hub.Import, importtest.Text("hub.yaml", text)) })
}
