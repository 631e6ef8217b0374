package policy_test

import (
	"strings"
	"testing"
)

func TestConditions(t *testing.T) {
	for condition, c := range map[string]struct{ holds, fails []string }{
		`match: {a: x}`:                      {[]string{"a=x", "b=1 a=x"}, []string{"", "a=X", "a=xy", "b=x"}},
		`match: {a: [x, 007, no]}`:           {[]string{"a=x", "a=007", "a=no"}, []string{"a=7", "a=false"}},
		`match: {a: x, b: y}`:                {[]string{"a=x b=y"}, []string{"a=x", "b=y"}},
		`match: {a: {prefix: ab}}`:           {[]string{"a=ab", "a=abc"}, []string{"a=a", "a=cab"}},
		`match: {path: {prefix: /ab}}`:       {[]string{"path=/ab", "path=/ab/c", "path=/ab?c"}, []string{"path=/abc", "path=/AB", "path=/ab/../c", ""}},
		`match: {path: {prefix: /}}`:         {[]string{"path=/", "path=/a/b"}, []string{""}},
		`match: {a: {regex: "^x.*z$"}}`:      {[]string{"a=xz", "a=x\nz", "a=x\xffz"}, []string{"a=xzy", ""}},
		`match: {a: {cidr: 10.0.0.0/8}}`:     {[]string{"a=10.1.2.3", "a=::ffff:10.0.0.1", "a=10.0.0.1:80"}, []string{"a=11.0.0.1", "a=ten", ""}},
		`match: {a: {present: true}}`:        {[]string{"a=x"}, []string{"", "a="}},
		`match: {a: {present: false}}`:       {[]string{"", "a="}, []string{"a=x"}},
		`match: {header.X-Tier: gold}`:       {[]string{"header.x-tier=gold", "header.X-TIER=gold"}, []string{"header.x-tier=Gold"}},
		`match: {method: post}`:              {[]string{"method=POST", "method=post"}, []string{"method=GET"}},
		`match: {host: Shop.example}`:        {[]string{"host=shop.example", "host=SHOP.example.:443"}, []string{"host=a.shop.example"}},
		`match: {groups: b}`:                 {[]string{"groups=b", "groups=a,b", "groups=a groups=b"}, []string{"groups=ab", ""}},
		`unless: {groups: b}`:                {[]string{"groups=a", ""}, []string{"groups=a,b", "groups=b groups=a"}},
		`unless: {a: x, b: y}`:               {[]string{"", "a=x", "b=y"}, []string{"a=x b=y"}},
		`endpoint: "GET /u/{id}"`:            {[]string{"method=GET path=/u/1", "method=GET path=/u/a%2Fb/"}, []string{"method=PUT path=/u/1", "method=GET path=/u", "method=GET path=/u/1/x", "path=/u/1"}},
		`endpoint: /`:                        {[]string{"path=/", "path=/a/.."}, []string{"path=/a", ""}},
		`endpoint: "/f/{name}.json"`:         {[]string{"path=/f/a.json"}, []string{"path=/f/.json", "path=/f/a.xml"}},
		`endpoint: {regex: "^/v[12]/"}`:      {[]string{"path=/v1/a", "path=//v2/a"}, []string{"path=/v3/a"}},
		`meter: tokens`:                      {[]string{"meter=tokens"}, []string{"", "meter=requests"}},
		`enabled: true`:                      {[]string{"", "meter=requests", "meter="}, []string{"meter=tokens"}},
		`enabled: false`:                     {nil, []string{""}},
		`per: [a]`:                           {[]string{"a=x"}, []string{"", "a="}},
		`per: [a], on_missing: share`:        {[]string{"a=x", ""}, nil},
		`apis: [orders]`:                     {[]string{"path=/orders/1", "api=orders", "api=orders path=/search"}, []string{"api=search path=/orders", "path=/search", ""}},
		`apis: [rest]`:                       {[]string{"path=/other"}, []string{"path=/orders"}},
		`api_selector: {}`:                   {[]string{"api=orders", "path=/other"}, []string{""}},
		`endpoint: "/u/{id}", per: param.id`: {[]string{"path=/u/1"}, []string{"path=/u"}},

		`endpoint: "/u/{id}", match: {param.id: me}`:                                       {[]string{"path=/u/me"}, []string{"path=/u/you", "path=/u/you param.id=me"}},
		`api_selector: {match_labels: {module: crm}}`:                                      {[]string{"api=orders", "path=/orders"}, []string{"api=search", "api=unknown"}},
		`api_selector: {match_expressions: [{key: module, operator: Exists}]}`:             {[]string{"api=orders", "api=search"}, []string{"api=rest"}},
		`api_selector: {match_expressions: [{key: module, operator: NotIn, values: crm}]}`: {[]string{"api=search", "api=rest"}, []string{"api=orders", ""}},
	} {
		t.Run(condition, func(t *testing.T) {
			// The other limits make the index split, so that it is tested too.
			d := domainOf(t, `
apis:
  - {name: orders, match: {path: {prefix: /orders}}, labels: {module: crm}}
  - {name: search, match: {path: {prefix: /search}}, labels: {module: web}}
  - {name: rest, match: {path: {prefix: /}}}
limits:
  - {name: o1, rate: 1/s, match: {other: 1}}
  - {name: o2, rate: 1/s, match: {other: 2}}
  - {name: l, rate: 1/s, `+condition+`}`)
			want := map[string]string{}
			for _, request := range c.holds {
				want[request] = "l:1"
			}
			for _, request := range c.fails {
				want[request] = ""
			}
			expectApplied(t, d, want)
		})
	}
}

func TestSpellingsShareABucket(t *testing.T) {
	for attribute, classes := range map[string][]string{
		"path": {
			"/login /a/../login /%6cogin //login /login/ /login?x /login#x /./login /a/%2e%2E/login /../login http://h/login",
			"/Login", "/a/b", "/a%2Fb /a%2fb", "/a%252Fb", "/\xff /%ff", "/\xfe",
		},
		"remote_address": {
			"10.0.0.1 ::ffff:10.0.0.1 ::ffff:a00:1 10.0.0.1:443",
			"2001:db8::1 2001:DB8:0:0:0:0:0:1 [2001:db8::1]:443 2001:db8::1%eth0", "10.0.0.2",
		},
		"host":      {"a.example A.EXAMPLE a.example. a.example:8080", "b.example"},
		"client_ip": {"2001:db8::1 2001:0DB8::0001", "10.0.0.1 ::ffff:10.0.0.1"},
		"user":      {"ann", "Ann", "\xff", "\xfe", "\uFFFD"},
	} {
		d := domainOf(t, "limits: [{name: l, rate: 1/s, per: "+attribute+"}]")
		firstOf := map[bucket]string{}
		for _, class := range classes {
			spellings := strings.Fields(class)
			first := bucketOf(t, d, attribute+"="+spellings[0])
			if other, taken := firstOf[first]; taken {
				t.Errorf("%s %q shares a bucket with %q", attribute, spellings[0], other)
			}
			firstOf[first] = spellings[0]
			for _, spelling := range spellings[1:] {
				if bucketOf(t, d, attribute+"="+spelling) != first {
					t.Errorf("%s %q is counted apart from %q", attribute, spelling, spellings[0])
				}
			}
		}
	}
}

func TestDerivedAttributeTakesTheFirstPresent(t *testing.T) {
	expectApplied(t, domainOf(t, `
attributes: {user: {from: [header.x-user, query.user]}}
limits: [{name: l, rate: 1/s, match: {user: ann}}]`), map[string]string{
		"header.x-user=ann":                "l:1",
		"header.x-user= query.user=ann":    "l:1",
		"query.user=ann header.x-user=bob": "",
	})
}

func TestMissingAttributeCanRefuse(t *testing.T) {
	d := domainOf(t, "limits: [{name: l, rate: 5/s, per: user, on_missing: refuse}]")
	for request, want := range map[string]int64{"user=ann": 5, "": 0} {
		if hits := resolve(d, request).Hits; len(hits) != 1 || hits[0].Limit.Capacity() != want {
			t.Errorf("%q gets %+v, want one bucket that holds %d", request, hits, want)
		}
	}
}
