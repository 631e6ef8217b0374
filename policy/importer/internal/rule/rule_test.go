package rule

import (
	"strings"
	"testing"
)

func parse(t *testing.T, text string) *Condition {
	t.Helper()
	c, err := Parse(strings.ReplaceAll(text, "'", "`"), "")
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestExcludes(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"Host('a')", "Host('b') && Path('/')"}:            true,
		{"Host('a', 'b')", "Host('b')"}:                    false,
		{"Host('a')", "Path('/a')"}:                        false,
		{"PathPrefix('/api')", "PathPrefix('/static')"}:    true,
		{"PathPrefix('/api')", "PathPrefix('/apiary')"}:    false,
		{"PathPrefix('/api/')", "PathPrefix('/apiary')"}:   true,
		{"PathPrefix('/api/')", "PathPrefix('/ap')"}:       false,
		{"PathPrefix('/api/')", "Path('/api/health')"}:     false,
		{"PathPrefix('/api')", "Path('/')"}:                true,
		{"PathPrefix('/api')", "PathRegexp('^/[a-z]+/x')"}: false,
		{"PathPrefix('/api')", "!Path('/')"}:               false,
	} {
		if a, b := parse(t, pair[0]), parse(t, pair[1]); a.Excludes(b) != want || b.Excludes(a) != want {
			t.Errorf("%q: want %v both ways", pair, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"Host(`a`, `*.b`) && !(Path(`/{id:[0-9]+}`) || Query(`a=b`))", `HeaderRegexp("a", "\\d") || ClientIP("::1")`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := Parse(text, "")
		if err != nil {
			return
		}
		if api := c.API(); len(api.Match)+len(api.Unless)+len(api.When) == 0 || strings.ContainsAny(api.When, "\n\x1b") {
			t.Errorf("got %+v", api)
		}
	})
}
