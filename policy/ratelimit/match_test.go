package ratelimit_test

import (
	"strings"
	"testing"

	"github.com/weirproject/weir/policy/ratelimit"
)

// entries reads "key=value,key=value".
func entries(text string) []ratelimit.Entry {
	var all []ratelimit.Entry
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		key, value, _ := strings.Cut(part, "=")
		all = append(all, ratelimit.Entry{Key: key, Value: value})
	}
	return all
}

const tree = `
- {key: path, rate_limit: &r {unit: hour, requests_per_unit: 1}}
- {key: path, value: /a*, rate_limit: *r}
- {key: path, value: /a/b*, rate_limit: *r}
- {key: path, value: /a/b, rate_limit: *r}
- {key: path, value: xy*z*yx, rate_limit: *r}
- {key: path, value: /free}
- {key: user_id, rate_limit: *r}
- {key: x-*, rate_limit: *r}
- {key: plan, value: pro, descriptors: [{key: user, rate_limit: *r}]}
- {key: plan, value_to_metric: true, descriptors: [{key: team, rate_limit: *r}]}
- {key: file, value: "*.png", share_threshold: true, descriptors: [{key: ip, detailed_metric: true, rate_limit: *r}]}`

func TestMatching(t *testing.T) {
	d := domain(t, ratelimit.Options{}, tree)
	for descriptor, want := range map[string]string{
		"path=/a/b":        "path_/a/b",
		"path=/a/bc":       "path_/a*",
		"path=/a":          "path_/a*",
		"path=/A":          "path",
		"path=":            "path",
		"path=xyzyx":       "path_xy*z*yx",
		"path=xyx":         "path",
		"path=xy-yx":       "path",
		"x-team=a":         "x-*",
		"plan=pro,user=a":  "plan_pro.user",
		"plan=free,team=a": "plan.team",
		"plan=pro,team=a":  `no descriptor below "plan=pro" at a.yaml:11:3 has the key "team"`,
		"plan=pro":         `"plan=pro" at a.yaml:11:3 has no rate_limit; those below it need another entry, such as "user"`,
		"path=/free":       `"path=/free" at a.yaml:8:3 has no rate_limit`,
		"path=/,user=a":    `entry "user=a" is one too many: there are no descriptors below "path" at a.yaml:3:3`,
		"user=id":          `no descriptor at the top level has the key "user"`,
		"Path=/":           `no descriptor at the top level has the key "Path"; did you mean "path"?`,
		"file=a.gif":       `no descriptor at the top level with the key "file" fits the value "a.gif"`,
		"":                 "the descriptor has no entries",
	} {
		x := d.Explain(entries(descriptor))
		got := x.Reason
		if x.Rule != nil {
			got = x.Rule.Path
		}
		if got != want {
			t.Errorf("%s:\n got %s\nwant %s", descriptor, got, want)
		}

		var call ratelimit.Call
		if d.Match([]ratelimit.Descriptor{{Entries: entries(descriptor)}}, &call); call.Statuses[0].Rule != x.Rule {
			t.Errorf("%s: Match and Explain disagree", descriptor)
		}
	}
}

func TestMetricPath(t *testing.T) {
	d := domain(t, ratelimit.Options{}, tree)
	for descriptor, want := range map[string]string{
		"path=/a/c":        "path_/a*",
		"plan=free,team=a": "plan_free.team",
		"file=a.png,ip=b":  "file_*.png.ip_b",
		"plan=free":        "",
	} {
		if got := d.MetricPath(entries(descriptor)); got != want {
			t.Errorf("%s: got %q, want %q", descriptor, got, want)
		}
	}
}

func typicalRequest() []ratelimit.Descriptor {
	return []ratelimit.Descriptor{
		{Entries: entries("path=/a/c"), Cost: 1},
		{Entries: entries("plan=pro,user=ada")},
		{Entries: entries("other=x"), Cost: 1, Override: &ratelimit.Override{Amount: 5, Unit: ratelimit.Day}},
	}
}

func TestReusedCallDoesNotAllocate(t *testing.T) {
	d, request := domain(t, ratelimit.Options{}, tree), typicalRequest()
	var call ratelimit.Call
	if n := testing.AllocsPerRun(100, func() { d.Match(request, &call); call.Settle() }); n > 0 {
		t.Errorf("got %v allocations per request", n)
	}
}

func BenchmarkMatchAndSettle(b *testing.B) {
	d, request := domain(b, ratelimit.Options{}, tree), typicalRequest()
	var call ratelimit.Call
	b.ReportAllocs()
	for b.Loop() {
		d.Match(request, &call)
		call.Settle()
	}
}
