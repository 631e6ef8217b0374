package krakend_test

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/importer/internal/importtest"
	"github.com/weirproject/weir/policy/importer/internal/krakend"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

// unlimited is how many requests a test sends at once.
const unlimited = 60

func endpoint(path, fields string) string {
	return fmt.Sprintf("- {endpoint: %q, extra_config: {qos/ratelimit/router: {%s} } }\n", path, fields)
}

func load(t *testing.T, parts ...string) *importtest.Rig {
	t.Helper()
	return importtest.Load(t, krakend.Import, importtest.Text("krakend.yaml", strings.Join(parts, "")))
}

// admits sends each request to buckets that have had time to fill.
func admits(t *testing.T, r *importtest.Rig, want map[string]int) {
	t.Helper()
	for request, n := range want {
		r.Now = r.Now.Add(time.Hour)
		if got := r.Admitted(unlimited, append(strings.Fields(request), "method=GET")...); got != n {
			t.Errorf("%s: admitted %d, want %d, under:\n%s", request, got, n, r.YAML)
		}
	}
}

func statuses(r *importtest.Rig, clients ...string) string {
	var got []int
	for _, client := range clients {
		status := http.StatusOK
		if a := r.Send("method=GET", "path=/a", "remote_address="+client); !a.Allowed {
			status = cmp.Or(a.Limit.Status, http.StatusTooManyRequests)
		}
		got = append(got, status)
	}
	return fmt.Sprint(got)
}

func TestOrderOfRefusal(t *testing.T) {
	a, b, both := "192.0.2.1", "192.0.2.2", endpoint("/a", "max_rate: 3, client_max_rate: 2, strategy: ip")
	if got := statuses(load(t, both), "", a, a, a, b, b, a); got != "[429 200 200 429 200 503 429]" {
		t.Errorf("one endpoint: %s", got)
	}
	r := load(t, "extra_config: {qos/ratelimit/service: {max_rate: 3}}\nendpoints:\n", both)
	if got := statuses(r, a, a, a, b, a); got != "[200 200 429 200 503]" {
		t.Errorf("with a service limit: %s", got)
	}
}

func TestCapacity(t *testing.T) {
	for fields, want := range map[string]int{
		"max_rate: 50": 50, "max_rate: 600, every: 1m": 10, "max_rate: 2.5": 2, "max_rate: 0.5": 1, "max_rate: '5', capacity: 7": 7,
		"max_rate: 5, every: 10m, capacity: 0": 1, "max_rate: 2, every: 100ms": 20, "max_rate: 1, every: 500ns, capacity: 3": 3,
		"max_rate: 0": unlimited, "client_max_rate: 1": unlimited,
	} {
		admits(t, load(t, endpoint("/a", fields)), map[string]int{"path=/a": want})
	}
}

func TestOneEndpointServesARequest(t *testing.T) {
	r := load(t, endpoint("/u/*", "max_rate: 1"), endpoint("/u/{id}", "max_rate: 2"), endpoint("/u/me", "max_rate: 3"),
		endpoint("/{any}/me", "max_rate: 4"), endpoint("/u/:other/", "max_rate: 9"), "- {endpoint: /u/free}\n")
	admits(t, r, map[string]int{
		"path=/u/1/2": 1, "path=/u/1": 2, "path=/u/me": 3, "path=/v/me": 4, "path=/u/free": unlimited, "path=/u/1 method=POST": unlimited,
	})
}

func TestStrategies(t *testing.T) {
	token := func(sub string) string {
		encode := base64.RawURLEncoding.EncodeToString
		return "header.authorization=" + encode([]byte(`{"alg":"RS256"}`)) + "." + encode([]byte(`{"sub":"`+sub+`"}`)) + ".c2ln"
	}
	for fields, clients := range map[string][3]string{ // The first two are the same client.
		"strategy: header, key: X-Team": {"header.x-team=a", "header.x-team=a", "header.x-team=a,b"},
		"strategy: IP, key: X-From":     {"header.x-from=192.0.2.1,192.0.2.9", "remote_address=192.0.2.1", "header.x-from=192.0.2.9"},
		"strategy: param, key: User-id": {"path=/a/1", "path=/a/1/", "path=/a/2"},
		"strategy: jwt, key: sub":       {token("a"), token("a"), token("b")},
	} {
		r := load(t, endpoint("/a/{user-id}", "client_max_rate: 2, "+fields))
		for i, want := range []int{2, 0, 2} {
			if got := r.Admitted(unlimited, clients[i], "method=GET", "path=/a/0"); got != want {
				t.Errorf("%s: admitted %d, want %d, under:\n%s", clients[i], got, want, r.YAML)
			}
		}
	}
	r := load(t, `[{endpoint: /a, extra_config: {auth/validator: {alg: RS256, jwk_url: "https://id.example/keys"},
  qos/ratelimit/router: {client_max_rate: 1, strategy: jwt, key: sub}}}]`)
	admits(t, r, map[string]int{"path=/a " + token("forged"): 0})
}

const tiered = `extra_config:
  qos/ratelimit/tiered:
    tier_key: X-Plan
    tiers:
      - {tier_value: free}
      - {tier_value: '")||true||("', ratelimit: {max_rate: 9}}
      - {tier_value: "value.matches('^g')", tier_value_as: policy, ratelimit: {max_rate: 5}}
      - {tier_value: gold, ratelimit: {max_rate: 2}}
      - {tier_value_as: "*", ratelimit: {max_rate: 1}}
`

func TestTiers(t *testing.T) {
	admits(t, load(t, tiered), map[string]int{
		"header.x-plan=free": unlimited, `header.x-plan=")||true||("`: 9, "header.x-plan=gold": 5, "header.x-plan=tin": 1, "path=/": 1,
	})
}

func TestRedis(t *testing.T) {
	r := load(t, `extra_config:
  redis: {connection_pools: [{name: a, address: "u:hunter2@a:6379", password: hunter2, db: 2}, {name: B b, address: "b:1", tls: {}}]}
  qos/ratelimit/service/redis: {connection_pool: a, max_rate: 1, on_failure_allow: true}
endpoints: [{endpoint: /a, extra_config: {qos/ratelimit/router/redis: {connection_name: B b, max_rate: 1}}}]`)
	for _, want := range []string{"--redis redis://a:6379/2", "--store b-b=rediss://b:1", "store: b-b", "on_failure: allow", "on_failure: refuse"} {
		if !strings.Contains(r.YAML, want) || strings.Count(r.YAML, "store:") != 1 || strings.Contains(r.YAML+fmt.Sprint(r.Warnings), "hunter2") {
			t.Errorf("want %q, one store and no secret in:\n%s", want, r.YAML)
		}
	}
}

const (
	version2 = `{"version": 2, "endpoints": [{"endpoint": "/a", "extra_config": {
"github.com/devopsfaith/krakend-ratelimit/juju/router": {"maxRate": 3}},}]}`
	toml = "version = 3\n[[endpoints]]\nendpoint = '/a'\n[endpoints.extra_config.\"qos/ratelimit/router\"]\nmax_rate = 3\n"
)

func TestFilesAsSaved(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(version2)
	for name, text := range map[string]string{
		"a.json": wide, "json": version2, "a.TOML": toml, "toml": "\uFEFF" + strings.ReplaceAll(toml, "\n", "\r\n"),
		"yaml": "# note\n---\n" + endpoint("/a", "Max_Rate: 3"),
	} {
		admits(t, importtest.Load(t, krakend.Import, importtest.Text(name, text)), map[string]int{"path=/a": 3})
	}
}

func TestProblems(t *testing.T) {
	for text, want := range map[string]string{
		`{"port": {{ .port }}}`:                                               "rendered first",
		`"qos/ratelimit/proxy": {}`:                                           "rendered first",
		`{"endpoints": [{"$ref": "a.json"}]}`:                                 "rendered first",
		"extra_config: {plugin/http-server: {redis-ratelimit: {} } }":         "plugin",
		"- {endpoint: /a, backend: [{extra_config: {governance/quota: {}}}]}": "calls to a backend",
		"kind: Pod":                                                                         "not KrakenD's",
		endpoint("/a", "max_rate: many"):                                                    "must be a number",
		endpoint("/a", "max_rate: 1, every: 1"):                                             "must be a duration",
		endpoint("/a", "max_rat: 1"):                                                        `did you mean "max_rate"`,
		endpoint("/a", "client_max_rate: 1"):                                                "strategy must be",
		endpoint("/a", "client_max_rate: 5, strategy: ip"):                                  "gives 1",
		endpoint("/a", "client_max_rate: 1, strategy: jwt, key: sub"):                       "marked as verified",
		endpoint("/a", "client_max_rate: 1, strategy: param, key: id"):                      "every request is refused",
		"- {endpoint: /a, backend: [{extra_config: {qos/ratelimit/proxy: {max_rate: 1}}}]}": "limit on backend",
	} {
		var problems diag.List
		krakend.Import([]source.File{importtest.Text("file", text)}, &problems)
		if got := fmt.Sprint(problems); !strings.Contains(got, want) || !strings.Contains(got, "file:1") {
			t.Errorf("%s: got %s, want %q", text, got, want)
		}
	}
}

func FuzzImport(f *testing.F) {
	for _, seed := range []string{tiered, version2, toml, endpoint("/{a}.x/*", "client_max_rate: 1, strategy: param, key: a")} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) { importtest.Survives(t, krakend.Import, importtest.Text("file", text)) })
}
