package ferron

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

const (
	conf, kdl = "f.conf", "f.kdl"
	client    = "remote_address=192.0.2.1 "
	unlimited = 50
)

const shop = `# A shop.
{ rate_limit { rate 40 } }
snippet tight { rate_limit { rate 2; burst 1 } }
match writes { request.method in "POST, PUT" }
Shop.test,
http *.shop.test
{
    root {{env.ROOT}} # Not a limit.
    rate_limit { rate "20" }
    location "/login/" { use tight }
    location /v1 { location /slow { use tight } }
    if writes { rate_limit { rate 5 } }
}
eu.shop.test { rate_limit { rate 30 } }
`

const legacy = `// A shop.
snippet "bots" { condition "bot" { is_regex "{header:User-Agent}" #"bot\b"# case_insensitive=#true; } }
* { limit rate=2 }
/-off.test { limit rate=1 }
shop.test,www.shop.test {
  use "bots"
  limit rate=4 /* a /* nested */ note */ /-rate=1 \
    burst=(u8)30
  location "/free" remove_base=#true { limit #false }
  if "bot" { limit rate=1 burst=1 }
}
`

func load(t *testing.T, name, text string) *importtest.Rig {
	t.Helper()
	return importtest.Load(t, Import, importtest.Text(name, text))
}

func conditional(keyword, tests string) string {
	return "match m {\n" + tests + "\n}\n* { " + keyword + " m { rate_limit { rate 1 } } }"
}

func TestAdmissions(t *testing.T) {
	for _, c := range []struct {
		name, text string
		admitted   map[string]int
	}{
		{conf, shop, map[string]int{
			"host=other.test path=/login": 40, "host=shop.test path=/loginx": 20, "host=a.b.shop.test path=/login/x": 3,
			"host=shop.test method=PUT": 5, "host=shop.test path=/v1/slow": 3, "host=eu.shop.test": 20, "host=xshop.test": 40,
		}},
		{kdl, legacy, map[string]int{
			"host=off.test": 10, "host=www.shop.test path=/": 30, "host=shop.test path=/free/x": unlimited,
			"host=shop.test header.user-agent=aBot": 1, "host=other.test path=/free": 10,
		}},
		{kdl, ":80 { limit; }", map[string]int{"": unlimited}},
		{conf, "* { rate_limit { rate 2; key request.header.X-Key } }", map[string]int{"header.x-key=a": 2, "": unlimited}},
		{conf, conditional("if_not", "request.method == GET\nrequest.uri.path ~ \"^/a\\d\""), map[string]int{
			"method=GET path=/a1": unlimited, "method=GET path=/ab": 1, "method=PUT path=/a1": 1,
		}},
		{conf, conditional("if", "request.header.x_tier != gold\nrequest.host !~ \"^in\"\nremote.ip != \"10.0.0.1\""), map[string]int{
			"host=a": 1, "host=a header.x-tier=gold": unlimited, "host=intranet": unlimited,
		}},
		{conf, conditional("if", `"en" in request.header.accept_language`), map[string]int{
			"header.accept-language=fr,en-US;q=0.8": 1, "header.accept-language=fr": unlimited,
		}},
		{conf, conditional("if", `request.header.a == ""`), map[string]int{"": 1, "header.a=x": unlimited}},
		{conf, conditional("if", `request.header.a == request.host`), map[string]int{"host=x header.a=x": 1, "host=x": unlimited}},
	} {
		for request, want := range c.admitted {
			rig := load(t, c.name, c.text)
			if got := rig.Admitted(unlimited, strings.Fields(client+request)...); got != want || len(rig.Warnings) > 0 {
				t.Errorf("%s: admitted %d, want %d; %v\n%s", request, got, want, rig.Warnings, rig.YAML)
			}
		}
	}
}

func TestInnermostRefusesAndOuterKeepsItsTokens(t *testing.T) {
	rig := load(t, conf, "* {\nrate_limit { rate 10 }\nlocation /a { rate_limit { rate 2; deny_status 503 } }\n}")
	inner, outer := strings.Fields(client+"path=/a"), strings.Fields(client+"path=/")
	if a, b := rig.Admitted(5, inner...), rig.Admitted(20, outer...); a != 2 || b != 8 {
		t.Errorf("admitted %d and %d, want 2 and 8", a, b)
	}
	if got := rig.Send(inner...).Limit; got == nil || got.Status != 503 {
		t.Errorf("refused by %+v", got)
	}
}

func TestFullTable(t *testing.T) {
	rig := load(t, conf, "* { rate_limit { rate 2; key uri; max_buckets 2 } }")
	pass := func(path string) bool { return rig.Send("path=" + path).Allowed }
	got := fmt.Sprint(pass("/a"), pass("/b"), pass("/c"), pass("/a"))
	if rig.Now = rig.Now.Add(601 * time.Second); got != "true true false true" || !pass("/c") {
		t.Errorf("got %s, or no room later", got)
	}
}

func TestZonesShareBuckets(t *testing.T) {
	for _, path := range []string{"/", "/x"} {
		rig := load(t, conf, "{ rate_limit { zone z } }\nsnippet s { rate_limit { rate 5; zone z } }\na { use s }\nb { location "+path+" { use s } }")
		send := func(n int, host string) int { return rig.Admitted(n, strings.Fields(client+"path=/x host="+host)...) }
		if got := fmt.Sprint(send(3, "a"), send(9, "b"), send(9, "c")); got != "3 2 9" {
			t.Errorf("admitted %s under:\n%s", got, rig.YAML)
		}
	}
}

func TestWarnings(t *testing.T) {
	t.Setenv("SHOP_RATE", "7")
	for text, want := range map[string]string{
		`include "conf.d/*.conf"`:                                            "fits none",
		"* { include a.conf }":                                               "not followed",
		"* { use absent }":                                                   `snippet "absent"`,
		"* { if absent { rate_limit { rate 1 } } }":                          `condition "absent"`,
		"* { handle_error { rate_limit { rate 1 } } }":                       `inside "handle_error"`,
		"* { location /a* { rate_limit { rate 1 } } }":                       "not a plain path",
		"tcp *:5432 { rate_limit { rate 1 } }":                               "not an HTTP host",
		"a:81 { rate_limit { rate 1 } }\na:82 {}":                            "every port",
		"[::1]:80 { rate_limit { rate 1 } }":                                 "listener's address",
		"* { rate_limit { rate 1; deny_status 200 } }":                       "becomes 429",
		"* { rate_limit { rate 1; throttle } }":                              "max_delay",
		"* { rate_limit { rate {{env.SHOP_RATE}} } }":                        "fixed at",
		"* { rate_limit { rate {{env.SHOP_UNSET}} } }":                       "not set",
		conditional("if", strings.Repeat("request.host != a\n", 1000)):       "too long",
		"* { abuse_protection {} }":                                          "not carried over",
		conditional("if", `request.scheme == "http"`):                        "request.scheme",
		conditional("if", `request.host ~ "(?=a)"`):                          "RE2",
		conditional("if", `request.host == {{env.A}}`):                       "env.A",
		"a { rate_limit { rate 1; zone z }; rate_limit { rate 2; zone z } }": "buckets of its own",
	} {
		if rig := load(t, conf, text); !rig.Warned("f.conf:", want) {
			t.Errorf("%s: got %v, want %s", text, rig.Warnings, want)
		}
	}
}

func TestSettingsCarriedOver(t *testing.T) {
	t.Setenv("SHOP_RATE", "2")
	rig := load(t, conf, `{ client_ip_from_header x-forwarded-for { trusted_proxy "10.0.0.0/8" } }
* { rate_limit { rate "{{env.SHOP_RATE}}"; throttle true } }`)
	rig.Admitted(2, "remote_address=192.0.2.1")
	if a := rig.Send("remote_address=192.0.2.1"); !a.Allowed || a.Held != time.Second/2 || !strings.Contains(rig.YAML, "--trusted-proxies loopback,10.0.0.0/8") {
		t.Errorf("got %+v under:\n%s", a, rig.YAML)
	}
}

func TestIncludes(t *testing.T) {
	for _, glob := range []string{"conf.d/a.conf", "./**/*.conf", "/etc/ferron/conf.d/**/*.conf"} {
		rig := importtest.Load(t, Import,
			importtest.Text("copy/main.conf", "include "+strconv.Quote(glob)+"\n* { use s }"),
			importtest.Text("copy/conf.d/a.conf", "include ../main.conf\nsnippet s { rate_limit { rate 3 } }"))
		if got := rig.Admitted(9, "remote_address=192.0.2.1"); got != 3 || len(rig.Warnings) > 0 {
			t.Errorf("%s: admitted %d, with %v", glob, got, rig.Warnings)
		}
	}
}

func TestMistakes(t *testing.T) {
	var doubling strings.Builder
	for i := range 40 {
		fmt.Fprintf(&doubling, "snippet s%d { use s%d; use s%[2]d }\n", i, i+1)
	}
	for text, want := range map[string]string{
		"a {\n  rate_limit { burst 5 }\n}":                                  "f.conf:2:3: rate_limit needs",
		"a { rate_limit { rate 0 } }":                                       "rate must be",
		"a { rate_limit { rate 1 burst 2 } }":                               "takes one value",
		"a { rate_limit { rate 1; brust 2 } }":                              `did you mean "burst"`,
		"a { rate_limit { rate 1; key cookie } }":                           "key must be",
		"a { rate_limit { rate 1; deny_status 700 } }":                      "from 100 to 599",
		"rate_limit { rate 1 }":                                             "inside a host",
		"a { root \"x }":                                                    "f.conf:1:11: this string",
		"a {} }":                                                            "closes no block",
		"snippet s { if m { use s } }\na { use s }":                         "uses itself",
		strings.Repeat("a {", 100_000):                                      "too deep",
		doubling.String() + "snippet s40 {}\na { use s0 }":                  "expand to more",
		"a {" + strings.Repeat("rate_limit { rate 1 }\n", maxRules+1) + "}": "more than 2000",
	} {
		var problems diag.List
		if Import([]source.File{importtest.Text(conf, text)}, &problems); !strings.Contains(fmt.Sprint(problems.Err()), want) {
			t.Errorf("%.60q: got %.300v, want %s", text, problems.Err(), want)
		}
	}
}

func TestFilesAsSaved(t *testing.T) {
	for name, text := range map[string]string{conf: shop, kdl: legacy} {
		windows := strings.ReplaceAll(text, "\n", "\r\n")
		wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
		for _, saved := range []string{"\ufeff" + windows, wide} {
			if got := load(t, name, saved).YAML; got != load(t, name, text).YAML {
				t.Errorf("%.20q gives:\n%s", saved, got)
			}
		}
	}
	for _, text := range []string{"", " \r\n", "# note", "// note"} {
		if rig := load(t, conf, text); !strings.Contains(rig.YAML, "limits: []") || len(rig.Warnings) > 0 {
			t.Errorf("%q gives %v and:\n%s", text, rig.Warnings, rig.YAML)
		}
	}
}

func TestHostileTextStaysText(t *testing.T) {
	const spelt, meant = `\"] || true || [\"\nlimits: []` + "\x1b[2J", "\"] || true || [\"\nlimits: []\x1b[2J"
	for keyword, want := range map[string]string{"if": "1 9", "if_not": "9 1"} {
		rig := load(t, conf, conditional(keyword, `request.header.a == "`+spelt+"\"\nrequest.method == GET"))
		send := func(a string) int { return rig.Admitted(9, "remote_address=192.0.2.1", "method=GET", "header.a="+a) }
		if got := fmt.Sprint(send(meant), send("other")); got != want || strings.Contains(rig.YAML, "\x1b") {
			t.Errorf("admitted %s under:\n%s", got, rig.YAML)
		}
	}
}

func FuzzConf(f *testing.F) {
	fuzz(f, conf, shop, "a { \"\\", "{{", "r#\"", "a,\n", "{ location {} }", "match { == }")
}

func FuzzKDL(f *testing.F) {
	fuzz(f, kdl, legacy, "/-", "/*", "a =", "a \"\"\"", "(", "\\", "a /", "* { /-{} limit }")
}

func fuzz(f *testing.F, name string, seeds ...string) {
	f.Helper()
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) { importtest.Survives(t, Import, importtest.Text(name, text)) })
}
