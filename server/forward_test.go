package server_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/server"
)

const doorsPolicy = `
domain: shop
limits:
  - {name: login, endpoint: POST /login, per: [remote_address], rate: 1/m, status: 403, message: "Slow\ndown."}
  - {name: key, per: [header.x-api-key], rate: 2/m}
  - {name: 'dé"ly', per: [header.x-api-key], quota: 100/day}
  - {name: trial, per: [header.x-api-key], rate: 1/h, shadow: true}
  - {name: token, per: [query.token], quota: 1}
  - {name: quick, apis: [quick], rate: 1/100ms}
`

// forward asks a route about a request, with headers written as "Name: value".
func (f *fixture) forward(route string, headers ...string) httpReply {
	f.t.Helper()
	return f.send(http.MethodGet, f.httpURL+route, "", func(r *http.Request) {
		for _, header := range headers {
			name, value, _ := strings.Cut(header, ": ")
			r.Header.Add(name, value)
		}
	})
}

// expect checks a reply. A header given without a value must be absent.
func (r httpReply) expect(t *testing.T, status int, body string, headers ...string) {
	t.Helper()
	if r.status != status || r.body != body {
		t.Errorf("got %d %q, want %d %q", r.status, r.body, status, body)
	}
	for _, header := range headers {
		if name, want, _ := strings.Cut(header, ": "); r.header.Get(name) != want {
			t.Errorf("%s is %q, want %q", name, r.header.Get(name), want)
		}
	}
}

const (
	forwardShop = "/v1/forward/shop"
	tooMany     = "Too Many Requests"
)

func loginFrom(chain ...string) []string {
	headers := []string{"X-Forwarded-Method: POST", "X-Forwarded-Uri: /a/../login?x"}
	for _, line := range chain {
		headers = append(headers, "X-Forwarded-For: "+line)
	}
	return headers
}

func TestForwardAuthTellsOfEveryEnforcedLimit(t *testing.T) {
	f := start(t, doorsPolicy)
	f.forward(forwardShop, "X-Api-Key: \xff").expect(t, 204, "", "Retry-After",
		`RateLimit-Policy: "key";q=2;w=60, "d%C3%A9\"ly";q=100;w=86400`, `RateLimit: "key";r=1;t=30, "d%C3%A9\"ly";r=99;t=48600`)
	f.forward(forwardShop, "X-Api-Key: \xff").expect(t, 204, "")
	f.forward(forwardShop, "X-Api-Key: \xff", "X-Api-Key: other").expect(t, 429, tooMany,
		"Retry-After: 30", `RateLimit: "key";r=0;t=30, "d%C3%A9\"ly";r=98;t=48600`)
	f.forward(forwardShop).expect(t, 204, "", "RateLimit", "RateLimit-Policy")
}

func TestForwardAuthReadsOnlyTheForwardedQuery(t *testing.T) {
	f := start(t, doorsPolicy)
	f.forward(forwardShop, "X-Forwarded-Uri: /?%zz=;&token=a+b").expect(t, 204, "", `RateLimit-Policy: "token";q=1`, `RateLimit: "token";r=0`)
	f.forward(forwardShop+"?token=c", "X-Forwarded-Uri: /?token=&%74oken=a%20b#d").expect(t, 429, tooMany, "Retry-After")
}

func TestHeaderStyles(t *testing.T) {
	for style, want := range map[server.HeaderStyle][]string{
		server.XRateLimitHeaders: {"X-RateLimit-Limit: 2", "X-RateLimit-Remaining: 1", "X-RateLimit-Reset: 30", "RateLimit"},
		server.NoHeaders:         {"X-RateLimit-Limit", "RateLimit", "RateLimit-Policy"},
	} {
		f := startWith(t, server.Config{Policy: compile(t, doorsPolicy), Store: stoppedClockStore(t), Headers: style})
		f.forward(forwardShop, "X-Api-Key: a").expect(t, 204, "", want...)
	}
}

func TestHeadersShowTheAmountInForce(t *testing.T) {
	halved := storeFunc(func(_ context.Context, req limiter.Request) (bool, error) {
		req.Hits[0].Result = limiter.Result{Capacity: req.Hits[0].Limit.Capacity() / 2}
		return true, nil
	})
	for _, limit := range []string{"rate: 10/m", "rate: 10/m, burst: 40"} {
		f := startWith(t, server.Config{Policy: compile(t, "{domain: shop, limits: [{name: all, "+limit+"}]}"), Store: halved})
		f.forward(forwardShop).expect(t, 204, "", `RateLimit-Policy: "all";q=5;w=60`)
	}
}

func TestClientIsTheNearestUntrustedHop(t *testing.T) {
	trusted, err := server.ParseTrustedProxies("loopback, ::ffff:10.0.0.0/104", "2001:db8::1")
	if err != nil {
		t.Fatal(err)
	}
	for client, chain := range map[string][]string{
		"127.0.0.1":   nil,
		"192.0.2.1":   {"198.51.100.1, 192.0.2.1:4711, 10.1.1.1"},
		"192.0.2.2":   {"198.51.100.1", "192.0.2.2,, [2001:db8::1]:80", "::ffff:10.0.0.1"},
		"10.0.0.2":    {"10.0.0.1, 10.0.0.2"},
		"2001:db8::2": {"2001:DB8:0::2"},
		"unknown":     {"198.51.100.1, unknown"},
	} {
		policy := fmt.Sprintf("{domain: shop, limits: [{name: ban, match: {remote_address: %q}, rate: 0/s}]}", client)
		f := startWith(t, server.Config{Policy: compile(t, policy), Store: stoppedClockStore(t), TrustedProxies: trusted})
		if got := f.forward(forwardShop, loginFrom(chain...)...); got.status != 429 {
			t.Errorf("the client of %q is not %s", chain, client)
		}
	}
}

func TestUntrustedCallerIsTheClient(t *testing.T) {
	for _, per := range []string{"remote_address", "header.x-forwarded-for"} {
		f := startWith(t, server.Config{Store: stoppedClockStore(t), TrustedProxies: []netip.Prefix{}, Policy: compile(t, `
domain: shop
limits:
  - {name: each, per: [`+per+`], rate: 1/m}
  - {name: path, endpoint: POST /login, rate: 0/s}
  - {name: real, per: [header.x-real-ip], rate: 0/s}`)})
		f.forward(forwardShop, append(loginFrom("192.0.2.1"), "X-Real-IP: 192.0.2.1")...).expect(t, 204, "")
		f.forward(forwardShop, loginFrom("192.0.2.2")...).expect(t, 429, tooMany)
	}
}

func TestOnlyTheRouteChoosesTheFormOfARefusal(t *testing.T) {
	f := start(t, doorsPolicy)
	f.forward("/v1/auth-request/shop", loginFrom()...).expect(t, 204, "")
	f.forward("/v1/auth-request/shop", loginFrom()...).expect(t, 403, "", "Weir-Status: 403", "Weir-Message: Slow down.", "Retry-After: 60")
	f.forward(forwardShop+"?nginx=1", loginFrom()...).expect(t, 403, "Slow\ndown.", "Weir-Status", "Content-Type: text/plain; charset=utf-8")
}

func TestForwardAuthToOtherDomains(t *testing.T) {
	f := start(t, "{domain: edge/old, descriptors: [{key: path}]}")
	f.forward("/v1/forward/typo").expect(t, 204, "")
	f.expectMetrics("weir_unknown_domain_calls_total 1")
	if got := f.forward("/v1/forward/edge%2Fold"); got.status != 501 || !strings.Contains(got.body, "Weir's format") {
		t.Errorf("a domain of descriptors gives %d %q", got.status, got.body)
	}
}

func TestStoreFailureIs503(t *testing.T) {
	for _, store := range []storeFunc{
		func(context.Context, limiter.Request) (bool, error) {
			return false, errors.New("redis.internal is away")
		},
		func(_ context.Context, req limiter.Request) (bool, error) {
			closed := *req.Hits[0].Limit
			closed.OnFailure = limiter.FailClosed
			req.Hits[0].Limit, req.Hits[0].Result = &closed, limiter.Result{Refused: true, Events: limiter.StoreFailed}
			return false, nil
		},
	} {
		f := startWith(t, server.Config{Policy: compile(t, doorsPolicy), Store: store})
		f.forward(forwardShop, loginFrom()...).expect(t, 503, "Service Unavailable", "RateLimit")
		f.forward("/v1/auth-request/shop", loginFrom()...).expect(t, 403, "", "Weir-Status: 503")
		f.authorize(t.Context(), `{"request": {"http": {"path": "/?token=a"}}}`).expect(t, 503, "Service Unavailable")
	}
}
