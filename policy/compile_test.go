package policy_test

import (
	"encoding/binary"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy"
)

var update = flag.Bool("update", false, "rewrite the .golden files")

func readFile(tb testing.TB, path string) string {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return string(data)
}

func problemFiles(tb testing.TB) []string {
	tb.Helper()
	paths, err := filepath.Glob("testdata/problems/*.yaml")
	if len(paths) == 0 {
		tb.Fatalf("no test data (error %v)", err)
	}
	return paths
}

func TestProblems(t *testing.T) {
	for _, path := range problemFiles(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			report := func(text string) string {
				_, problems := policy.Compile([]policy.File{{Name: filepath.Base(path), Data: []byte(text)}}, policy.Options{})
				var lines strings.Builder
				for _, problem := range problems.Sorted() {
					fmt.Fprintln(&lines, problem)
				}
				return lines.String()
			}
			text, golden := readFile(t, path), strings.TrimSuffix(path, ".yaml")+".golden"
			if *update {
				if err := os.WriteFile(golden, []byte(report(text)), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			want := readFile(t, golden)
			for _, saved := range []string{text, "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n")} {
				if got := report(saved); got != want || strings.Contains(got, "open-sesame") {
					t.Errorf("got:\n%swant, with no API key:\n%s", got, want)
				}
			}
		})
	}
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "domain: d\nlimits:\n  - name: café\n    rate: 1000/s\n"
	want := bucketOf(t, onlyDomain(t, clean), "")
	for name, text := range map[string]string{
		"byte order mark":  "\uFEFF" + clean,
		"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"trailing blanks":  strings.ReplaceAll(clean, "\n", " \t\n"),
		"no final newline": strings.TrimSpace(clean),
		"UTF-16 LE":        inUTF16(binary.LittleEndian, "\uFEFF"+clean),
		"UTF-16 BE, bare":  inUTF16(binary.BigEndian, clean),
		"empty documents":  "---\n# Nothing.\n---\n" + clean + "---\n",
		"blank sections":   clean + "plans:\nconsumers:\napis:\n",
		"JSON with tabs":   "{\n\t\"domain\": \"d\",\n\t\"limits\": [{\"name\":\"caf\\u00e9\",\"rate\":\"1000\\/s\"}]\n}",
		"words":            strings.Replace(clean, "1000/s", "1,000 per Second", 1),
		"merge":            "domain: d\nlimits:\n  - &base {name: x, rate: 1000/s, enabled: no}\n  - {<<: *base, name: café, enabled: yes}",
	} {
		t.Run(name, func(t *testing.T) {
			if d := onlyDomain(t, text); applied(d, "") != "café:1000" || bucketOf(t, d, "") != want {
				t.Errorf("got %q, or another bucket", applied(d, ""))
			}
		})
	}
}

func TestFilesPastTheBoundsAreRefused(t *testing.T) {
	var laughs strings.Builder
	laughs.WriteString("a0: &a0 [x, x]\n")
	for i := range 40 {
		fmt.Fprintf(&laughs, "a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	for cause, text := range map[string]string{
		"larger than 16 MiB":   strings.Repeat("#", 16<<20+1),
		"nested more than 128": "limits: " + strings.Repeat("[", 200) + strings.Repeat("]", 200),
		"aliases expand":       laughs.String(),
		"inside the value":     "limits: &a [*a]",
		"1.yaml:2:":            "domain: d\nlimits: [{name: caf\xe9}]",
	} {
		if _, problems := compileTexts(text); !strings.Contains(fmt.Sprint(problems.Err()), cause) {
			t.Errorf("got %v, want %q", problems.Err(), cause)
		}
	}
}

func TestFilesAddToADomain(t *testing.T) {
	set, problems := policy.Compile([]policy.File{
		{Name: "a.yaml", Data: []byte("domain: d\nlimits: [{name: a, rate: 1/s}]\nconsumers: {c: {plans: p}}")},
		{Name: "b.yaml", Data: []byte("domain: d\nlimits: [{name: b, rate: 2/s}]\nplans: {p: {limits: [{rate: 3/s}]}}")},
		{Name: "c.yaml", Data: []byte("domain: bare\n---\ndomain: tree\ndescriptors: [{key: k}]")},
	}, policy.Options{})
	if err := problems.Err(); err != nil {
		t.Fatal(err)
	}
	if got, want := applied(set.Domain("d"), "consumer=c"), "a:1 b:2 rate:3"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := set.Domains(); !slices.Equal(got, []string{"bare", "d", "tree"}) {
		t.Errorf("got domains %q", got)
	}
	for _, name := range []string{"bare", "tree"} {
		if set.RateLimitDomain(name) == nil || set.Domain(name) != nil {
			t.Errorf("%s is not read in envoyproxy/ratelimit's format", name)
		}
	}
}

func TestAllowances(t *testing.T) {
	const day = 24 * time.Hour
	tokens := func(amount int64, period time.Duration, burst int64) limiter.Limit {
		return limiter.Limit{Amount: amount, Period: period, Burst: burst}
	}
	quota := func(period time.Duration, window limiter.Window) limiter.Limit {
		return limiter.Limit{Algorithm: limiter.FixedWindow, Amount: 7, Period: period, Window: window, Sharing: limiter.Exact}
	}
	for fields, want := range map[string]limiter.Limit{
		"rate: 10/s":                         tokens(10, time.Second, 10),
		"rate: 10/s, burst: 3":               tokens(10, time.Second, 3),
		"rate: 0.5/s":                        tokens(1, 2*time.Second, 1),
		"rate: 2.5/s":                        tokens(5, 2*time.Second, 2),
		"rate: 100/1h30m":                    tokens(100, 90*time.Minute, 100),
		"rate: 0/s":                          tokens(0, time.Second, 1),
		"rate: 7/m, algorithm: fixed_window": {Algorithm: limiter.FixedWindow, Amount: 7, Period: time.Minute},
		"quota: 7/month":                     quota(30*day, limiter.CalendarMonth),
		"quota: 7/week":                      quota(7*day, limiter.CalendarWeek),
		"quota: 7/30d":                       quota(30*day, limiter.FromFirstUse),
		"quota: 7/30d, starts: clock":        quota(30*day, limiter.FromEpoch),
		"quota: 7":                           quota(0, limiter.Forever),
	} {
		got := *resolve(domainOf(t, "limits: [{name: l, "+fields+"}]"), "").Hits[0].Limit
		if want.ID, want.OnFailure = got.ID, limiter.FailSplit; got != want {
			t.Errorf("%s gives %+v, want %+v", fields, got, want)
		}
	}
}

func TestTheReferencesExamplesAreValid(t *testing.T) {
	blocks := strings.Split(readFile(t, "../docs/policy.md"), "```yaml\n")[1:]
	if len(blocks) == 0 {
		t.Fatal("docs/policy.md has no examples")
	}
	for _, block := range blocks {
		example, _, _ := strings.Cut(block, "```")
		if _, problems := compileTexts(example); len(problems) > 0 {
			t.Errorf("%v in:\n%s", problems, example)
		}
	}
}

// FuzzCompile checks that a policy is either refused or gives limits that a store accepts.
func FuzzCompile(f *testing.F) {
	for _, path := range problemFiles(f) {
		for line := range strings.Lines(readFile(f, path)) {
			f.Add("domain: d\nlimits:\n"+line, "path=/users/me method=GET")
		}
	}
	f.Add("domain: d\n"+catalogue(4), catalogueCall(1))
	f.Fuzz(func(t *testing.T, text, request string) {
		set, problems := compileTexts(text)
		if problems.Err() != nil || set.Domain("d") == nil {
			return
		}
		for _, hit := range resolve(set.Domain("d"), request).Hits {
			if err := hit.Limit.Validate(); err != nil {
				t.Error(err)
			}
		}
	})
}

func TestAManifestIsReadAsItsSpec(t *testing.T) {
	d := onlyDomain(t, `{apiVersion: weirproject.github.io/v1alpha1, kind: RateLimitPolicy, metadata: {name: a}, status: {},
  spec: {domain: shop, limits: [{name: login, rate: 5/m}]}}`)
	if limits := d.Limits(); d.Name() != "shop" || len(limits) != 1 || limits[0].Name != "login" {
		t.Errorf("got domain %q with limits %v, want shop with login", d.Name(), limits)
	}
}
