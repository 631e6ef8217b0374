package traefik

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/importer/internal/importtest"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

// file writes ' for a backtick.
func file(name, text string) source.File {
	return importtest.Text(name, strings.ReplaceAll(text, "'", "`"))
}

func load(t *testing.T, text string) *importtest.Rig {
	t.Helper()
	return importtest.Load(t, Import, file("dynamic.yml", text))
}

// expect checks how many of 9 requests pass at once. Attributes are separated by spaces.
func expect(t *testing.T, r *importtest.Rig, want int, request string) {
	t.Helper()
	if got := r.Admitted(9, strings.Fields(request)...); got != want {
		t.Errorf("%s: %d passed, want %d under:\n%s%v", request, got, want, r.YAML, r.Warnings)
	}
}

const resource = `
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: slow.v1}
spec: {rateLimit: {average: 6, period: 1m, burst: 3}}
---
`

// Each form limits a.test/v1 to 6 a minute, 3 at once.
var forms = map[string]string{
	"dynamic.yml": `
{{/* Rendered by Traefik. */}}
http:
  routers:
    a: {rule: "Host('a.test') && PathPrefix('/v1')", middlewares: [outer@file], service: {{ env "APP" }}}
  middlewares:
    outer: {chain: {middlewares: [inner]}}
    inner: {chain: {middlewares: [slow]}}
    slow:
      RATELIMIT:
        Average: "6"
        period: 60
        burst: {{ env "BURST" | default "3" }}
`,
	"dynamic.toml": `
[[http.services.app.loadBalancer.servers]]
weight = {{ .Weight }}
[http.routers.a]
rule = "Host('a.test') && PathPrefix('/v1')"
middlewares = ["slow"]
[http.middlewares]
slow.rateLimit = {average = 6, period = "1m", burst = 3}
`,
	"compose.yml": `
x-limit: &limit
  traefik.http.middlewares.slow.ratelimit.average: 6
  traefik.http.middlewares.slow.ratelimit.period: ${PERIOD-1m}
  traefik.http.middlewares.slow.ratelimit.burst: ${A:-${B:-3}}
services:
  proxy: {labels: {<<: *limit}}
  app:
    deploy:
      labels:
        - traefik.http.routers.a.rule=Host('${HOST:-a.test}') && PathPrefix('/v1')
        - traefik.http.routers.a.middlewares=slow@swarm
  off:
    labels: [traefik.enable=false, traefik.http.routers.off.rule=Host('a.test'), traefik.http.routers.off.priority=999]
`,
	"consul.json": `// A service.
{"service": {"tags": ["traefik.http.routers.a.rule=Host('a.test') && PathPrefix('/v1')", "traefik.http.routers.a.middlewares=slow",
"traefik.http.middlewares.slow.ratelimit.average=6", "traefik.http.middlewares.slow.rateLimit.period=1m", "traefik.http.middlewares.slow.ratelimit.burst=3"]}}`,
	"labels": `traefik.http.routers.a.rule=Host('a.test') && PathPrefix('/v1')
traefik.http.routers.a.middlewares=slow
traefik.http.middlewares.slow.ratelimit.average=6
traefik.http.middlewares.slow.ratelimit.period=1m
traefik.http.middlewares.slow.ratelimit.burst=3`,
	"run.sh": `docker run -l "traefik.http.routers.a.rule=Host(\'a.test\') && PathPrefix(\'/v1\')" \
  -l traefik.http.routers.a.middlewares="slow" -l traefik.http.middlewares.slow.ratelimit.average=6 \
  -l traefik.http.middlewares.slow.ratelimit.period=1m -l "traefik.http.middlewares.slow.ratelimit.burst"="3" app`,
	"route.yaml": resource + `
kind: IngressRoute
metadata: {name: a}
spec: {routes: [{match: "Host('a.test') && PathPrefix('/v1')", middlewares: [{name: slow.v1}]}]}
`,
	"ingress.yaml": resource + `
kind: List
metadata: {}
items:
  - kind: Ingress
    metadata: {name: a, annotations: {traefik.ingress.kubernetes.io/router.middlewares: prod-slow-v1@kubernetescrd}}
    spec: {rules: [{host: a.test, http: {paths: [{path: /v1, pathType: Prefix}]}}]}
`,
}

func TestEveryFormGivesTheSameLimit(t *testing.T) {
	for name, text := range forms {
		windows := strings.ReplaceAll(text, "\n", "\r\n")
		wide := file(name, windows)
		wide.Data, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(wide.Data)
		for _, f := range []source.File{file(name, text), file("stdin", text), file(name, "\uFEFF"+windows), wide} {
			t.Run(name, func(t *testing.T) {
				r := importtest.Load(t, Import, f, file("blank.toml", "# Nothing.\n"))
				if len(r.Warnings) > 0 {
					t.Error(r.Warnings)
				}
				expect(t, r, 3, "host=a.test path=/v1beta remote_address=10.0.0.1")
				expect(t, r, 3, "host=a.test path=/v1/x remote_address=10.0.0.2")
				expect(t, r, 9, "host=a.test path=/v2 remote_address=10.0.0.1")
				expect(t, r, 9, "host=b.test path=/v1 remote_address=10.0.0.1")
				r.Now = r.Now.Add(10 * time.Second)
				expect(t, r, 1, "host=a.test path=/v1 remote_address=10.0.0.1")
			})
		}
	}
}

func withRule(rule string) string {
	return fmt.Sprintf("http: {routers: {a: {rule: %s, middlewares: [m]}}, middlewares: {m: {rateLimit: {average: 1}}}}", strconv.Quote(rule))
}

func withOptions(options string) string {
	return "http:\n  routers: {a: {rule: Path('/a'), middlewares: [m]}, b: {rule: Path('/b'), middlewares: [m]}}\n  middlewares:\n    m: {rateLimit: {" + options + "}}"
}

func TestRules(t *testing.T) {
	for _, c := range []struct{ rule, fits, misses string }{
		{"PathPrefix('/')", "path=/x", ""},
		{"Host('A.test.', 'b.test')", "host=a.test", "host=c.test"},
		{"Host('*.a.test')", "host=x.a.test", "host=x.y.a.test"},
		{"HostRegexp('{sub:[a-z]{2}}.a.test')", "host=xy.a.test", "host=xy-a.test"},
		{`HostRegexp('^\p{L}+\.test$')`, "host=xy.test", "host=1.test"},
		{"Path('/a/')", "path=/a/", "path=/a/b"},
		{"Path('/café')", "path=/caf%C3%A9", "path=/cafe"},
		{"Path('/u/{id:[0-9]+}/{tab}')", "path=/u/7/x", "path=/u/x/x"},
		{"PathPrefix('/a/')", "path=/a/", "path=/ab"},
		{"PathPrefix('/.')", "path=/.env", "path=/env"},
		{"PathRegexp('^/v[12]/')", "path=/v1/", "path=/v12"},
		{"Path('/a') || PathPrefix('/b.')", "path=/b.c", "path=/bc"},
		{"PathPrefix('/a') && !PathPrefix('/a/b') && !Method('get')", "path=/a method=PUT", "path=/a method=GET"},
		{"Host('a') || Host('b') && Path('/x')", "host=a path=/y", "host=b path=/y"},
		{"!(Host('a') || Path('/x')) && (Method('PUT') || ClientIP('10.0.0.1'))", "host=b remote_address=10.0.0.1", "host=a method=PUT"},
		{"ClientIP('10.0.0.0/8', '::1')", "remote_address=::1", "remote_address=11.0.0.1"},
		{`Headers("X-A", "b")`, "header.x-a=b", "header.x-a=c"},
		{"HeaderRegexp('X-A', '.*') || Host('a')", "header.x-a=b", "host=b"},
		{"Query('a=1', 'b=2')", "query.a=1 query.b=2", "query.a=1"},
		{"Query('a', '1') && QueryRegexp('b', '^x')", "query.a=1 query.b=xy", "query.a=1 query.b=yx"},
		{`Host('a') || Header('X', '"||true||"\')`, `header.x="||true||"\`, "header.x=1"},
	} {
		r := load(t, withRule(c.rule))
		expect(t, r, 9, c.misses)
		expect(t, r, 1, c.fits)
	}
}

func TestOneRouterServesARequest(t *testing.T) {
	r := load(t, `
http:
  routers:
    redirect: {rule: "Host('a') && PathPrefix('/')", entryPoints: [web]}
    site: {rule: Host('a'), entryPoints: [tls], middlewares: [two]}
    health: {rule: "Host('a') && Path('/health')"}
    login: {rule: Method('POST'), priority: 99, middlewares: [one]}
    elsewhere: {rule: Host('elsewhere')}
    last: {rule: PathPrefix('/'), priority: 1}
  middlewares:
    one: {rateLimit: {average: 1}}
    two: {rateLimit: {average: 1, burst: 2}}
`)
	expect(t, r, 9, "host=a path=/health")
	expect(t, r, 1, "host=a path=/health method=POST")
	expect(t, r, 2, "host=a path=/")
	if strings.Contains(r.YAML, "elsewhere") || strings.Contains(r.YAML, "last") {
		t.Errorf("routers that change nothing are in:\n%s", r.YAML)
	}
}

func TestBuckets(t *testing.T) {
	const xff = "path=/a header.x-forwarded-for="
	for _, c := range []struct{ options, first, same, other string }{
		{"", "path=/a remote_address=::1", "path=/a remote_address=::1", "path=/b remote_address=::1"},
		{"redis: {}", "path=/a remote_address=::1", "path=/b remote_address=::1", "path=/a remote_address=::2"},
		{"sourceCriterion: {requestHeaderName: X-Key}", "path=/a", "path=/a remote_address=::1", "path=/a header.x-key=1"},
		{"sourceCriterion: {requestHost: true}", "path=/a host=a", "path=/a header.host=a", "path=/a host=a header.host=a:81"},
		{"sourceCriterion: {ipStrategy: {ipv6Subnet: 64}}", "path=/a remote_address=1::1", "path=/a remote_address=1::2", "path=/a remote_address=2::1"},
		{"sourceCriterion: {ipStrategy: {depth: 2, excludedIPs: [x]}}", xff + "::1,::2", xff + "::9,::1,::3", xff + "::1"},
		{"sourceCriterion: {ipStrategy: {excludedIPs: [10.0.0.0/8]}}", xff + "::1,10.0.0.1", xff + "::2,::1", xff + "::2,10.0.0.1"},
	} {
		r := load(t, withOptions("average: 1, "+c.options))
		expect(t, r, 1, c.first)
		expect(t, r, 0, c.same)
		expect(t, r, 1, c.other)
	}
	expect(t, load(t, withOptions("average: 0, redis: {}")), 9, "path=/a")
}

func TestHolds(t *testing.T) {
	r := load(t, withOptions("average: 100, burst: 200"))
	if got, next := r.Admitted(200, "path=/a"), r.Send("path=/a"); got != 200 || next.Allowed {
		t.Errorf("%d passed, then %+v", got, next)
	}
	r.Now = r.Now.Add(5 * time.Millisecond)
	if got := r.Send("path=/a"); !got.Allowed || got.Held != 5*time.Millisecond {
		t.Errorf("got %+v, want a hold of 5ms", got)
	}
}

func TestEntryPointMiddlewares(t *testing.T) {
	limit := file("limit.yml", "http: {middlewares: {m: {rateLimit: {average: 1}}}}")
	routers := file("routers.yml", "http: {routers: {a: {rule: Path('/a')}, b: {rule: Path('/b'), entryPoints: [other]}}}")
	for _, static := range []string{
		"entryPoints: {web: {http: {middlewares: [m@file]}}}",
		"services: {proxy: {command: [--entrypoints.web.http.middlewares=m@file]}}",
		"services: {proxy: {environment: {TRAEFIK_ENTRYPOINTS_WEB_HTTP_MIDDLEWARES: m@file}}}",
	} {
		r := importtest.Load(t, Import, file("static.yml", static), limit, routers)
		expect(t, r, 1, "path=/a")
		expect(t, r, 9, "path=/b")
		expect(t, importtest.Load(t, Import, file("static.yml", static), limit), 1, "path=/b")
	}
}

func TestRefusalNamesTheFirstMiddlewareToRun(t *testing.T) {
	r := load(t, `http:
  routers: {a: {rule: Path('/a'), middlewares: [first, second]}}
  middlewares: {second: {rateLimit: {average: 1, period: 1h}}, first: {rateLimit: {average: 1, period: 1m}}}`)
	expect(t, r, 1, "path=/a")
	if got := r.Send("path=/a"); got.Allowed || got.Limit.Name != "first" {
		t.Errorf("got %+v under:\n%s", got, r.YAML)
	}
}

func TestHTTPRoute(t *testing.T) {
	r := load(t, resource+`
kind: HTTPRoute
metadata: {name: site}
spec:
  hostnames: [a.test]
  rules:
    - matches: [{path: {type: PathPrefix, value: /v1}}]
      filters: [{type: ExtensionRef, extensionRef: {group: traefik.io, kind: Middleware, name: slow.v1}}]
    - matches: [{path: {type: Exact, value: /v1/up}}, {path: {value: /v1}, method: HEAD}]
`)
	for request, want := range map[string]int{"path=/v1": 3, "path=/v1/a": 3, "path=/v10": 9, "path=/v1/up": 9, "path=/v1 method=HEAD": 9} {
		r.Now = r.Now.Add(time.Hour)
		expect(t, r, want, "host=a.test "+request)
	}
}

func TestHelmValues(t *testing.T) {
	expect(t, load(t, resource+"ports: {web: {middlewares: [default-slow-v1@kubernetescrd]}}"), 3, "path=/any")
}

func TestScriptWithVariablesInNames(t *testing.T) {
	r := importtest.Load(t, Import, file("job.nomad", `job "a" {
  tags = ["traefik.http.routers.${JOB}.rule=Path('/a')", "traefik.http.routers.${JOB}.middlewares=${JOB}-slow",
    "traefik.http.middlewares.${JOB}-slow.ratelimit.average=1"]
}`))
	expect(t, r, 1, "path=/a")
}

func TestRedisIsShownWithoutSecrets(t *testing.T) {
	r := load(t, withOptions(`average: 1, redis: {endpoints: ["cache:6380"], db: 2, password: hush, readTimeout: 2, tls: {ca: /ca.pem, key: "-----BEGIN hush"}}`))
	const want = "--redis 'rediss://cache:6380/2?credentials_file=FILE&read_timeout=2s&tls_ca=/ca.pem&tls_key=FILE'"
	if !strings.Contains(r.YAML, want) || strings.Contains(fmt.Sprint(r.YAML, r.Warnings), "hush") {
		t.Errorf("got %s%v", r.YAML, r.Warnings)
	}
}

func TestWhatIsLeftOutIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"http: {middlewares: {m: {rateLimit: {average: 1}}}}":            "enabled: false",
		"http: {middlewares: {m: {inFlightReq: {amount: 1}}}}":           "inFlightReq",
		"http: {routers: {a: {rule: Path('/a'), middlewares: [m@ecs]}}}": "not in these files",
		"frontends: {a: {ratelimit: {rateset: {}}}}":                     "Traefik 2 or 3",
		`data: {dynamic.yml: "m:\n  rateLimit: {}"}`:                     "holds a file",
		"hello: world":                    "found no Traefik",
		withOptions("burst: 1"):           "has no average",
		withOptions("averag: 1"):          "average",
		withOptions("average: {{ .N }} "): "unrendered",
		withRule("Path('/a') &&"):         "malformed",
		withRule("Hots('a')"):             "unknown matcher",
		withRule("Host('${DOMAIN}')"):     "variable",
		withRule("Query('a')"):            "needs a value",
	} {
		r := load(t, text)
		if expect(t, r, 9, "path=/a"); !r.Warned("dynamic.yml:", want) {
			t.Errorf("%s: got %v, want %q", text, r.Warnings, want)
		}
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		withOptions("average: many"):           "f:4:",
		withOptions("average: 1.5"):            "whole number",
		withOptions("average: 1, period: -1s"): "period",
		withOptions("average: 1, sourceCriterion: {requestHost: true, ipStrategy: {}}"):           `"m" may set only one`,
		"http: {routers: {a: {middlewares: [m]}}, middlewares: {m: {chain: {middlewares: [m]}}}}": "contains itself",
		"[http]\na = 1\na = 2": "f:3:1",
		"[http]\n\na = ?":      "f:3:",
	} {
		var problems diag.List
		Import([]source.File{file("f", text)}, &problems)
		if err := problems.Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestHostileNamesStayText(t *testing.T) {
	name := strconv.Quote("x\nlimits: [] # \x1b[2J\u2028*a")
	r := load(t, fmt.Sprintf("http: {routers: {%s: {rule: Path('/a'), middlewares: [%[1]s]}}, middlewares: {%[1]s: {rateLimit: {average: 1}}}}", name))
	if expect(t, r, 1, "path=/a"); strings.ContainsAny(r.YAML, "\x1b\u2028") {
		t.Errorf("got %q", r.YAML)
	}
}

func FuzzImport(f *testing.F) {
	for name, text := range forms {
		f.Add(name, file(name, text).Data)
	}
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		importtest.Survives(t, Import, source.File{Name: name, Data: data})
	})
}
