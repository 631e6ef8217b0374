package draft

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"

	"github.com/weirproject/weir/policy/diag"
)

func TestWords(t *testing.T) {
	names := Names{}
	for _, c := range [][2]string{
		{Rate(0.5, time.Second), "0.5/s"},
		{Rate(1e9, 10*time.Minute), "1000000000/10m"},
		{Rate(1, 90*time.Second), "1/90s"},
		{Rate(1.0/60, time.Second), "0.016666667/s"},
		{Rate(0, time.Second), "0/s"},
		{Rate(MaxAmount, MaxPeriod), "9007199254740992/36500d"},
		{Rate(123456789012, time.Second), "123456789012/s"},
		{Duration(48 * time.Hour), "2d"},
		{Duration(time.Nanosecond), "1us"},
		{Quote("\"é\n"), `"\"\u00e9\n"`},
		{Printable("a\x1b\u202e\u2028"), "a???"},
		{Origin(diag.Position{File: "dir/a.conf"}, "x"), "a.conf:1: x"},
		{HashKey("foo"), "sha256:2c26b46b68ffc68ff99b453c1d30413413422d706483bfa0f98a5e886266e7ae"},
		{names.Unique("a-2"), "a-2"},
		{names.Unique("a"), "a"},
		{names.Unique(" a "), "a-3"},
		{names.Unique(""), "unnamed"},
		{names.Unique(strings.Repeat("€", 100)), strings.Repeat("€", 66)},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func FuzzYAMLKeepsText(f *testing.F) {
	for _, seed := range []string{
		"", "<<", "~", "null", "007", "yes", "2030-01-01", "a: b", "*a", "!!x", "a, b]", " a ", "a\nlimits: []", "\ta\n b", "\n", " \na\n\n",
		"\x00\x1b[2J", "\u0085\u2028\ufeff", "\u202e\uf03f\U000e0041", "a # b", "---", "? a", strings.Repeat("long ", 300),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if !utf8.ValidString(s) {
			return // Files are made valid as they are read.
		}
		p := Policy{
			Notes: []string{s}, Flags: []string{s},
			Plans: []Plan{{Name: s, Comment: s, Limits: []Limit{{Comment: s, Message: s, Match: Match{s: {Values: Texts{s}}}}}}},
		}
		data, err := p.YAML(s)
		if err != nil {
			t.Fatal(err)
		}
		var got struct {
			Domain string
			Plans  map[string]struct {
				Limits []struct {
					Message string
					Match   map[string]string
				}
			}
		}
		err = yaml.Load(data, &got, yaml.WithKnownFields())
		if limits := got.Plans[s].Limits; err != nil || got.Domain != s || len(limits) != 1 || limits[0].Message != s || limits[0].Match[s] != s {
			t.Errorf("%q came back as %+v, %v from:\n%s", s, got, err, data)
		}
		if flat := strings.ReplaceAll(string(data), "\n", ""); Printable(flat) != flat {
			t.Errorf("control characters in %q", data)
		}
	})
}
