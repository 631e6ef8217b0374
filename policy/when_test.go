package policy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestWhen(t *testing.T) {
	d := domainOf(t, `
attributes: {tier: {from: header.x-tier}}
limits:
  - {name: a, rate: 1/s, when: 'method == "GET" && (tier == "gold" || "admin" in groups)'}
  - {name: b, rate: 2/s, endpoint: "/u/{id}", when: 'int(param.id) > 9'}
  - {name: c, rate: 3/s, when: 'int(query.page) > 9'}
  - {name: d, rate: 4/s, when: 'inCIDR(remote_address, "10.0.0.0/8")'}`)
	expectApplied(t, d, map[string]string{
		"":                                 "",
		"method=get header.X-Tier=gold":    "a:1",
		"method=GET groups=x groups=admin": "a:1",
		"method=PUT groups=admin":          "",
		"path=/u/10":                       "b:2",
		"path=/u/9":                        "",
		"query.page=10":                    "c:3",
		"remote_address=10.0.0.1:80":       "d:4",
	})
}

func TestAnUndecidedWhenLetsNobodyEscape(t *testing.T) {
	d := domainOf(t, `
apis:
  - {name: cheap, when: 'int(query.v) > 1'}
  - {name: dear, match: {}}
limits:
  - {name: extra, rate: 1/s, when: 'int(query.a) > 1'}
  - {name: base, rate: 2/s}
  - {name: base, rate: 3/s, apis: cheap}
  - {name: base, rate: unlimited, endpoint: /x, when: 'int(query.b) > 1'}
plans:
  low: {limits: [{rate: 4/s}]}
  high: {limits: [{rate: 5/s, when: 'int(query.c) > 1'}]}`)
	for request, want := range map[string]string{
		"query.a=junk":                            "extra:1 base:2",
		"path=/x query.b=2":                       "",
		"path=/x query.b=junk":                    "base:2",
		"query.v=2":                               "base:3",
		"query.v=junk":                            "base:2 base:3",
		"consumer=c groups=low,high query.c=2":    "base:2 rate:5",
		"consumer=c groups=low,high query.c=junk": "base:2 rate:4",
	} {
		r := resolve(d, request)
		if got := applied(d, request); got != want || len(r.HitsOf(0)) != len(r.Hits) {
			t.Errorf("%q gets %q by hits %v, want %q", request, got, r.HitsOf(0), want)
		}
		if twice := resolve(d, request, request); !slices.Equal(twice.Limits, r.Limits) || !slices.Equal(twice.HitsOf(1), r.HitsOf(0)) {
			t.Errorf("%q gets other limits when it is sent twice", request)
		}
		x := d.Explain(attributesOf(request))
		if noted := len(x.Notes) > 0; noted != strings.Contains(request, "junk") || len(x.Limits) < len(r.Hits) {
			t.Errorf("%q is explained as %+v", request, x)
		}
	}
}

func TestAPIsTakeUnlessAndWhen(t *testing.T) {
	d := domainOf(t, `
apis:
  - {name: a, match: {path: {prefix: /a}}, unless: {method: POST}}
  - {name: b, when: 'host == "b.example" || path == "/a"'}
  - {name: c, unless: {path: /health}}
limits: [{name: a, rate: 1/s, apis: a}, {name: b, rate: 2/s, apis: b}, {name: c, rate: 3/s, apis: c}]`)
	expectApplied(t, d, map[string]string{
		"path=/a": "a:1", "path=/a method=POST": "b:2", "host=B.example": "b:2", "path=/z": "c:3", "path=/health": "", "api=b": "b:2",
	})
}

func TestExplainQuotesAWhenUnlessItReadsASecret(t *testing.T) {
	d := domainOf(t, `
attributes: {key: {from: header.key, secret: true}}
limits:
  - {name: a, rate: 1/s, when: 'method == "GET"'}
  - {name: b, rate: 1/s, when: 'header.key == "sesame"'}`)
	var reasons []string
	for _, l := range d.Explain(nil).Others {
		reasons = append(reasons, l.Reason)
	}
	if got, want := fmt.Sprint(reasons), `[its when is false: method == "GET" its when is false]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
