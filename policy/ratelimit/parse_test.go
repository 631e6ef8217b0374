package ratelimit_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/internal/rlspec"
	"github.com/weirproject/weir/policy/internal/yamldoc"
	"github.com/weirproject/weir/policy/ratelimit"
)

// load compiles texts as the files a.yaml, b.yaml and so on.
func load(tb testing.TB, opts ratelimit.Options, texts ...string) (map[string]*ratelimit.Domain, diag.List) {
	tb.Helper()
	var problems diag.List
	var configs []*rlspec.Config
	for i, text := range texts {
		for top := range yamldoc.Documents(fmt.Sprintf("%c.yaml", 'a'+i), []byte(text), &problems) {
			configs = append(configs, rlspec.Parse(top, &problems))
		}
	}
	return ratelimit.Compile(configs, opts, &problems), problems
}

// domain compiles a list of descriptors that has no mistake.
func domain(tb testing.TB, opts ratelimit.Options, descriptors string) *ratelimit.Domain {
	tb.Helper()
	domains, problems := load(tb, opts, "domain: d\ndescriptors:"+descriptors)
	if err := problems.Err(); err != nil {
		tb.Fatal(err)
	}
	return domains["d"]
}

func TestProblems(t *testing.T) {
	for name, test := range map[string]struct{ text, want string }{
		"all mistakes at once": {`
- key: a
  rate_limt: {}
- key: b
  rate_limit: {unit: minutes, requests_per_unit: "5"}
- value: 1.10
  shadow_mode: maybe
- {key: b, share_threshold: true}
- text`, `
a.yaml:4:3: unknown key "rate_limt"; did you mean "rate_limit"?
a.yaml:6:22: unknown unit "minutes"; did you mean "minute"?
a.yaml:6:50: "requests_per_unit" must be a whole number from 0 to 4294967295, not "5"; remove the quotes
a.yaml:7:3: a descriptor needs a "key"
a.yaml:7:10: "value": this format does not take 1.10 unquoted; write "1.10"
a.yaml:8:16: "shadow_mode" must be true or false, not "maybe"
a.yaml:9:3: descriptor "b" is already defined at a.yaml:5:3
a.yaml:9:3: descriptor "b": "share_threshold" needs a value with a "*"
a.yaml:10:3: each item of "descriptors" must be a map, not "text"`},

		"rules": {`
- {key: a, rate_limit: {requests_per_unit: 4294967296}}
- {key: b, rate_limit: {unlimited: true, unit: day}}
- {key: c, rate_limit: {unlimited: true, name: x, replaces: [{name: x}, {}]}}
- {key: d, rate_limit: 5, descriptors: {key: e}}`, `
a.yaml:3:12: rule "a" needs a "unit": second, minute, hour, day, week, month or year
a.yaml:3:44: "requests_per_unit" must be a whole number from 0 to 4294967295, not 4294967296
a.yaml:4:12: rule "b" is unlimited, so it cannot have a "unit"
a.yaml:5:12: rule "x" replaces itself
a.yaml:5:12: rule "x": each item of "replaces" needs a "name"
a.yaml:6:24: "rate_limit" must be a map, not "5"
a.yaml:6:40: "descriptors" must be a list, not a map; start each item with "- "`},

		"silent traps": {`
- {key: a, rate_limit: {unit: day, shadow_mode: true}}
- {key: b, shadow_mode: true, rate_limit: }
- {key: c, key: d, rate_limit: {unit: day, requests_per_unit: 010, replaces: [{name: z}]}}
- {key: p, value: /a*}
- {key: p, value: /ab*}`, `
a.yaml:3:12: warning: "requests_per_unit" is missing, so this rule refuses every request; write 0 if that is meant
a.yaml:3:36: warning: "shadow_mode" is ignored here: it belongs in a descriptor, beside "key"
a.yaml:4:3: warning: "shadow_mode" has no effect on a descriptor with no "rate_limit": nested descriptors do not inherit it
a.yaml:4:31: warning: "rate_limit" is empty, so this descriptor has no limit
a.yaml:5:4: warning: "key" is ignored: it is set again on line 5
a.yaml:5:20: warning: rule "d" replaces "z", but no rule has that name
a.yaml:5:63: warning: 010 is octal and means 8; remove the leading zero
a.yaml:7:3: warning: descriptor "p=/ab*" is hidden by "p=/a*" at a.yaml:6:3: the first wildcard that fits wins`},

		"underscores do not make twins": {"\n- {key: a_b}\n- {key: a, value: b}\nname: dump", ""},
	} {
		t.Run(name, func(t *testing.T) {
			_, problems := load(t, ratelimit.Options{}, "domain: d\ndescriptors:"+test.text)
			var got strings.Builder
			for _, p := range problems.Sorted() {
				got.WriteString("\n" + p.String())
			}
			if diff := cmp.Diff(test.want, got.String()); diff != "" {
				t.Errorf("problems (-want +got):\n%s", diff)
			}
		})
	}
}

func TestAliasesAreBounded(t *testing.T) {
	var doubling strings.Builder
	doubling.WriteString("domain: d\nmetadata:\n- &n0 []\n")
	for i := range 60 {
		fmt.Fprintf(&doubling, "- &n%d [*n%d, *n%[2]d]\n", i+1, i)
	}
	doubling.WriteString("descriptors: [{key: a, metadata: {x: *n60}}]")

	for text, want := range map[string]string{
		"domain: d\ndescriptors: &x [{key: a, descriptors: *x}]": "is inside the value that it names",
		"domain: d\ndescriptors: [&x {key: a, <<: *x}]":          "is inside the value that it names",
		doubling.String(): "aliases expand to more than",
	} {
		_, problems := load(t, ratelimit.Options{}, text)
		if err := problems.Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

func TestYAMLOnePointOne(t *testing.T) {
	d := domain(t, ratelimit.Options{}, `
- {key: 80, value: 007, shadow_mode: on, rate_limit: &hourly {unit: Hour, requests_per_unit: 0x1_0}}
- {key: land, value: NO, quota_mode: Y, rate_limit: {<<: *hourly, requests_per_unit: 1_000}}
- {key: any, value: ~, shadow_mode: off, rate_limit: {<<: [{unit: week}, *hourly]}}
- {key: text, value: "null", rate_limit: *hourly}`)
	var got []string
	for _, r := range d.Rules() {
		got = append(got, fmt.Sprint(r.Index, " ", r.Label, " ", r.Amount, "/", r.Unit, " ", r.Shadow, r.Quota))
	}
	want := []string{
		"0 80_007 16/hour true false", "1 land_NO 1000/hour false true", "2 any 16/week false false",
		"3 text_null 16/hour false false", "4 (override) 0/unknown false false",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("rules (-want +got):\n%s", diff)
	}
}

func TestARuleAndItsMetadataAreLaidOverThoseMergedIn(t *testing.T) {
	d := domain(t, ratelimit.Options{}, `
- &base {key: base, rate_limit: {name: r, unit: day, requests_per_unit: 3}, metadata: {a: 1, b: {c: 1}}}
- {<<: *base, key: amount, rate_limit: {requests_per_unit: 7}, metadata: {b: {on: 2, 0x10: 3}, on: 4}}
- {<<: *base, key: unit, rate_limit: {unit: hour}, metadata: ~}
- {<<: *base, key: exempt, rate_limit: ~}
- {key: twice, rate_limit: {unit: week, requests_per_unit: 1}, rate_limit: {requests_per_unit: 2}}`)
	var got []string
	for _, r := range d.Rules()[:len(d.Rules())-1] {
		got = append(got, fmt.Sprint(r.Path, " ", r.Label, " ", r.Amount, "/", r.Unit, " ", r.Metadata))
	}
	want := []string{
		"base r 3/day map[a:1 b:map[c:1]]", "amount r 7/day map[a:1 b:map[16:3 true:2] on:4]",
		"unit r 3/hour map[]", "twice twice 2/week map[]",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("rules (-want +got):\n%s", diff)
	}
}

func TestOneDomainInTwoFiles(t *testing.T) {
	const file = "domain: d\ndescriptors: [{key: k, value: %q, rate_limit: {unlimited: true}}]"
	first, second := fmt.Sprintf(file, "a*"), fmt.Sprintf(file, "*b")

	if _, problems := load(t, ratelimit.Options{}, first, second); !strings.HasPrefix(fmt.Sprint(problems.Err()), `b.yaml:1:9: domain "d" is already defined at a.yaml:1:9`) {
		t.Errorf("without merging: got %v", problems)
	}
	merge := ratelimit.Options{MergeDomains: true}
	if _, problems := load(t, merge, first, first); problems.Err() == nil {
		t.Error("one descriptor in two merged files is not a mistake")
	}
	domains, problems := load(t, merge, first, second)
	if got := domains["d"].Explain(entries("k=ab")).Rule.Label; got != "k_a*" || len(problems) > 0 {
		t.Errorf("merged: got rule %s and problems %v, want the first file's rule", got, problems)
	}
}

func TestEveryRepeatOfAMapIsLaidOverTheLast(t *testing.T) {
	const repeats = 1000
	var text strings.Builder
	text.WriteString("\n- key: k\n  rate_limit: {unit: hour, requests_per_unit: 1}")
	for i := range repeats {
		fmt.Fprintf(&text, "\n  metadata: {last: %d, key%[1]d: true}", i)
	}
	got := domain(t, ratelimit.Options{}, text.String()).Rules()[0].Metadata
	if len(got) != repeats+1 || got["last"] != float64(repeats-1) {
		t.Errorf("got %d keys and last %v, want %d and %d", len(got), got["last"], repeats+1, repeats-1)
	}
}
