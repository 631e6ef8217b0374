package generate

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	rlsv3 "github.com/envoyproxy/go-control-plane/envoy/service/ratelimit/v3"
)

// headers makes a header of names and values in turn.
func headers(pairs ...string) http.Header {
	h := http.Header{}
	for pair := range slices.Chunk(pairs, 2) {
		h.Add(pair[0], pair[1])
	}
	return h
}

// outcome is "ok" or "refused", and then the name and remainder of each status's limit.
func outcome(answer *rlsv3.RateLimitResponse) string {
	words := []string{"ok"}
	if answer.GetOverallCode() != rlsv3.RateLimitResponse_OK {
		words[0] = "refused"
	}
	for _, status := range answer.GetStatuses() {
		if limit := status.GetCurrentLimit(); limit != nil {
			if word := fmt.Sprintf("%s=%d", limit.GetName(), status.GetLimitRemaining()); !slices.Contains(words, word) {
				words = append(words, word)
			}
		}
	}
	return strings.Join(words, " ")
}

func (m *model) expect(x exchange, want string) {
	m.t.Helper()
	if got := outcome(m.handle(x)); got != want {
		m.t.Errorf("%+v: got %q, want %q", x, got, want)
	}
}

func inEveryForm(t *testing.T, policy string, flags []string, test func(*testing.T, *model)) {
	t.Helper()
	for name, form := range forms {
		t.Run(name, func(t *testing.T) { test(t, newModel(t, policy, slices.Concat(form, flags)...)) })
	}
}

func randomExchange(r *rand.Rand) exchange {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	x := exchange{
		method: pick("GET", "POST"), host: pick("shop.example", "SHOP.example:8000", "admin.example"),
		target: pick("/", "/login", "//login/", "/a/../login", "/search", "/search/export/7", "/orders/1", "/orders/2") +
			pick("", "", "?page=1", "?page=500", "?page=x", "?key=k1", "?key=k2&key=k1&page=101"),
		peer: pick("192.0.2.1", "192.0.2.2", "10.0.0.1", "2001:db8::1"), header: http.Header{},
	}
	for _, choices := range [][]string{
		{"x-api-key", "demo-key", "k1", "k2", "acme"},
		{"x-groups", "pro", "gold", "other, gold"},
		{"x-tier", "gold", "tin"},
		{"x-forwarded-for", "198.51.100.1", "198.51.100.2, 10.0.0.9"},
	} {
		for range r.IntN(3) { // Absent, single or repeated.
			x.header.Add(choices[0], pick(choices[1:]...))
		}
	}
	return x
}

// The forward-auth door sees the whole request, so it shows what the policy intends.
func TestActionsDecideAsForwardAuthDoes(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct{ policy, keys string }{
		"example": {read(t, root+"/deploy/envoy/policy.yaml"), "header.x-api-key meter method path remote_address"},
		"plans": {`
domain: shop
attributes:
  key: {from: [header.X-Api-Key, query.key]}
  consumer: {from: key}
  groups: {from: header.x-groups}
  unused: {from: header.x-unused}
apis:
  - {name: admin, match: {host: admin.example}, labels: {team: ops}}
  - {name: orders, when: 'path.startsWith("/orders")', unless: {header.x-tier: tin}}
plans:
  free: {fallback: true, limits: [{rate: 9/m}, {rate: 3/m, apis: [orders]}]}
  pro: {limits: [{rate: 20/m}, {quota: 7/day, api_selector: {match_labels: {team: ops}}}]}
  gold: {limits: [{rate: 30/m}]}
consumers:
  acme: {keys: [demo-key], plans: [pro], limits: [{rate: 2/m, endpoint: "GET /search/export/{id}"}]}
`, "header.x-api-key header.x-groups header.x-tier host meter method path query.key"},
		"expressions": {`
domain: shop
attributes:
  client: {from: header.x-forwarded-for, depth: 2}
  remote_address: {from: remote_address, ipv6_prefix: 64}
limits:
  - {name: deep, when: 'int(query.page) > 100 && header["x-tier"] != "gold"', per: [remote_address], rate: 8/m}
  - {name: clients, per: [client], on_missing: share, rate: 40/m}
  - {name: order, endpoint: "/orders/{id}", per: [param.id], rate: 11/m}
  - {name: keyless, match: {header.x-api-key: {present: false}}, rate: 25/m}
  - {name: switched-off, enabled: false, per: [header.x-off], rate: 1/m}
`, "header.x-api-key header.x-forwarded-for header.x-tier meter path query.page remote_address"},
		"no attributes": {"{domain: shop, limits: [{name: all, rate: 100/m}]}", "meter"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			inEveryForm(t, tc.policy, nil, func(t *testing.T, m *model) {
				if got := strings.Join(m.keys(), " "); got != tc.keys {
					t.Errorf("sends %s, want %s", got, tc.keys)
				}
				compareWithForwardAuth(t, m, "http://"+serve(t, tc.policy).HTTP.Addr().String()+"/v1/forward/shop")
			})
		})
	}
}

func compareWithForwardAuth(t *testing.T, m *model, door string) {
	const requests = 150
	r, refusals := rand.New(rand.NewPCG(1, 2)), 0
	for i := range requests {
		x := randomExchange(r)
		ask, err := http.NewRequestWithContext(t.Context(), http.MethodGet, door, nil)
		must(t, err)
		ask.Header = x.header.Clone()
		for name, value := range map[string]string{"Method": x.method, "Host": x.host, "Uri": x.target, "For": x.peer} {
			ask.Header.Add("X-Forwarded-"+name, value)
		}
		reply, err := http.DefaultClient.Do(ask)
		must(t, err)
		reply.Body.Close()
		refused := reply.StatusCode == http.StatusTooManyRequests
		want := fmt.Sprintf("refused %t, %s/%s", refused, reply.Header.Get("X-RateLimit-Remaining"), reply.Header.Get("X-RateLimit-Limit"))

		answer, usage := m.handle(x), "/"
		if status := answer.GetStatuses()[0]; status.GetCurrentLimit() != nil {
			usage = fmt.Sprintf("%d/%d", status.GetLimitRemaining(), status.GetCurrentLimit().GetRequestsPerUnit())
		}
		if got := fmt.Sprintf("refused %t, %s", answer.GetOverallCode() != rlsv3.RateLimitResponse_OK, usage); got != want {
			t.Fatalf("request %d, %+v: got %s, want %s", i, x, got, want)
		}
		if refused {
			refusals++
		}
	}
	if refusals == 0 || refusals == requests {
		t.Errorf("%d of %d requests were refused, which compares too little", refusals, requests)
	}
}

func TestAClientCannotChooseItsAddress(t *testing.T) {
	t.Parallel()
	const policy = "{domain: d, limits: [{name: ip, per: [remote_address], rate: 1/m}]}"
	m := newModel(t, policy, "envoy")
	m.expect(exchange{peer: "192.0.2.1", header: headers(forwardedFor, "198.51.100.1")}, "ok ip=0")
	m.expect(exchange{peer: "192.0.2.1", header: headers(forwardedFor, "198.51.100.2")}, "refused ip=0")

	m = newModel(t, policy, "envoy", "--trusted-hops", "1")
	m.expect(exchange{peer: "10.0.0.1", header: headers(forwardedFor, "198.51.100.1, 192.0.2.1")}, "ok ip=0")
	m.expect(exchange{peer: "10.0.0.2", header: headers(forwardedFor, "198.51.100.2, 192.0.2.1")}, "refused ip=0")
	m.expect(exchange{peer: "10.0.0.1", header: headers(forwardedFor, "192.0.2.2")}, "ok ip=0")
}

func TestTheBackendGetsOnlyTheKeyThatWasCounted(t *testing.T) {
	t.Parallel()
	inEveryForm(t, "{domain: d, limits: [{name: key, per: [header.x-key], rate: 9/m}]}", nil, func(t *testing.T, m *model) {
		for _, tc := range []struct{ sent, want []string }{{nil, nil}, {[]string{"decoy", "real"}, []string{"decoy"}}, {[]string{"", "real"}, []string{""}}} {
			m.handle(exchange{header: http.Header{"X-Key": tc.sent}})
			if got := m.forwarded.Values("x-key"); !slices.Equal(got, tc.want) {
				t.Errorf("of %q the backend got %q, want %q", tc.sent, got, tc.want)
			}
		}
	})
}

func TestFlagsSupplyAttributes(t *testing.T) {
	t.Parallel()
	const policy = `
domain: d
plans:
  free: {fallback: true, limits: [{name: free, rate: 2/m, apis: [orders], on_missing: share}]}
  pro: {limits: [{name: free, rate: 50/m, apis: [orders]}]}
`
	flags := []string{"--attribute", "consumer=jwt:sub", "--attribute", "groups=metadata:authz:user:plan", "--attribute", "api=const:orders"}
	inEveryForm(t, policy, flags, func(_ *testing.T, m *model) {
		const sub = "envoy.filters.http.jwt_authn:payload:sub"
		m.expect(exchange{metadata: map[string]string{sub: "a"}}, "ok free=1")
		m.expect(exchange{metadata: map[string]string{sub: "a"}}, "ok free=0")
		m.expect(exchange{metadata: map[string]string{sub: "b", "authz:user:plan": "pro"}}, "ok free=49")
		m.expect(exchange{header: headers("consumer", "c", "groups", "pro", "api", "other")}, "ok free=1")
	})
}

const metered = `
domain: d
limits:
  - {name: calls, per: [header.x-key], rate: 10/m}
  - {name: tokens, meter: tokens, per: [header.x-key], quota: 100/day, postpaid: true}
  - {name: rows, meter: rows, per: [header.x-key], quota: 50/day}
`

func TestPostpaidCostsAreChargedAfterwards(t *testing.T) {
	t.Parallel()
	for _, from := range []string{"response-header:X-Tokens", "metadata:ai:usage:total"} {
		inEveryForm(t, metered, []string{"--cost", "tokens=" + from}, func(_ *testing.T, m *model) {
			using := func(key, tokens string) exchange {
				return exchange{
					header: headers("x-key", key), response: headers("x-tokens", tokens), metadata: map[string]string{"ai:usage:total": tokens},
				}
			}
			m.expect(using("a", "60"), "ok calls=9 tokens=100")
			m.expect(using("a", ""), "ok calls=8 tokens=40")
			m.expect(using("a", "70"), "ok calls=7 tokens=40")
			m.expect(using("a", ""), "refused calls=7 tokens=0")
			m.expect(using("b", ""), "ok calls=9 tokens=100")
		})
	}
}

func TestACostFromTheRequestIsAtLeastOne(t *testing.T) {
	t.Parallel()
	inEveryForm(t, metered, []string{"--cost", "requests=header:x-cost", "--cost", "rows=const:7"}, func(_ *testing.T, m *model) {
		for _, cost := range []string{"", "0", "-5", "many", "1000000001"} {
			m.expect(exchange{header: headers("x-key", cost+"k", "x-cost", cost)}, "ok calls=9 rows=43")
		}
		m.expect(exchange{header: headers("x-key", "a", "x-cost", "4")}, "ok calls=6 rows=43")
		m.expect(exchange{header: headers("x-key", "a", "x-cost", "7")}, "refused calls=6 rows=43")
	})
}

func TestHostileNamesStayText(t *testing.T) {
	t.Parallel()
	for _, name := range []string{`a"}, b: {c`, `it's "x" \n #`, "%REQ(x-key)%", "{{.Domain}}", "no", "0x10", "~", "*a", "é\u2028- x", "- a: [", "\ufeff😀"} {
		policy := fmt.Sprintf(`{domain: %+q, limits: [{name: l, meter: %+[1]q, match: {tag: %+[1]q}, per: [%+q], on_missing: refuse, rate: 5/m}]}`,
			name, "query."+strings.ReplaceAll(name, ",", ""))
		flags := []string{"--cost", name + "=const:2", "--attribute", "tag=const:" + name}
		inEveryForm(t, policy, flags, func(_ *testing.T, m *model) {
			m.expect(exchange{target: "/?" + url.QueryEscape(strings.ReplaceAll(name, ",", "")) + "=1"}, "ok l=3")
		})
	}
}
