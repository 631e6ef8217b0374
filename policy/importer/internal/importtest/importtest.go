// Package importtest drives imported policies, so that tests check behaviour and not text.
package importtest

import (
	"context"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/limiter/replica"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/importer/internal/draft"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

// An Importer reads one product's files.
type Importer func([]source.File, *diag.List) *draft.Policy

// Text returns a file with the given content.
func Text(name, content string) source.File { return source.File{Name: name, Data: []byte(content)} }

// Read returns the file at a path.
func Read(tb testing.TB, path string) source.File {
	tb.Helper()
	data, err := os.ReadFile(path) //nolint:gosec // Tests name their fixtures.
	if err != nil {
		tb.Fatal(err)
	}
	return source.File{Name: path, Data: data}
}

// A Rig serves an imported policy on a clock that moves only when told to.
type Rig struct {
	YAML     string
	Warnings diag.List
	Domain   *policy.Domain
	// Now may be set.
	Now time.Time

	tb    testing.TB
	store limiter.Store
}

// Load imports files, and fails the test on a mistake in them or any problem in the result.
func Load(tb testing.TB, importer Importer, files ...source.File) *Rig {
	tb.Helper()
	r := &Rig{tb: tb, Now: time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)}
	result := importer(files, &r.Warnings)
	if err := r.Warnings.Err(); err != nil {
		tb.Fatal(err)
	}
	yaml, err := result.YAML("imported")
	set, problems := policy.Compile([]policy.File{{Name: "imported.yaml", Data: yaml}}, policy.Options{})
	if err != nil || len(problems) > 0 {
		tb.Fatalf("%v %v in:\n%s", err, problems, yaml)
	}
	now := func() time.Time { return r.Now }
	memory := memstore.New(memstore.Options{Now: now})
	_ = memory.Close() // Its sweep would read the clock.
	r.YAML, r.Domain = string(yaml), set.Domain("imported")
	r.store = replica.New(replica.Options{Local: memory, Now: now, Sleep: func(context.Context, time.Duration) error { return nil }})
	return r
}

// An Answer is the decision on one request.
type Answer struct {
	Allowed bool
	// Limit is the first limit that refused, if any.
	Limit            *policy.Limit
	RetryAfter, Held time.Duration
}

// Send makes one request, whose attributes are written as NAME=VALUE. A hold takes no time.
func (r *Rig) Send(attributes ...string) Answer {
	r.tb.Helper()
	return r.send(attributes, true)
}

// Admitted makes a request n times at one instant, and counts those that pass with no hold.
func (r *Rig) Admitted(n int, attributes ...string) (admitted int) {
	r.tb.Helper()
	for range n {
		if r.send(attributes, false).Allowed {
			admitted++
		}
	}
	return admitted
}

func (r *Rig) send(attributes []string, patient bool) (a Answer) {
	r.tb.Helper()
	d := policy.Descriptor{Cost: 1}
	for _, pair := range attributes {
		name, value, _ := strings.Cut(pair, "=")
		d.Attributes = append(d.Attributes, policy.Attribute{Name: name, Value: value})
	}
	var resolution policy.Resolution
	r.Domain.Resolve([]policy.Descriptor{d}, &resolution)
	for i := range resolution.Hits {
		if limit := *resolution.Hits[i].Limit; !patient {
			limit.MaxDelay, resolution.Hits[i].Limit = 0, &limit
		}
	}
	var err error
	if a.Allowed, err = r.store.Decide(r.tb.Context(), limiter.Request{Hits: resolution.Hits}); err != nil {
		r.tb.Fatal(err)
	}
	for i, h := range resolution.Hits {
		if h.Result.Refused && a.Limit == nil {
			a.Limit = resolution.Limits[i]
		}
		a.RetryAfter, a.Held = max(a.RetryAfter, h.Result.RetryAfter), max(a.Held, h.Result.Delay)
	}
	return a
}

// Warned reports whether a warning holds all the given texts.
func (r *Rig) Warned(texts ...string) bool {
next:
	for _, w := range r.Warnings {
		for _, text := range texts {
			if !strings.Contains(w.String(), text) {
				continue next
			}
		}
		return true
	}
	return false
}

// Survives is what fuzz targets ask of any file: each problem has a place in it, and if none
// is a mistake, the policy compiles.
func Survives(tb testing.TB, importer Importer, file source.File) {
	tb.Helper()
	var problems diag.List
	result := importer([]source.File{file}, &problems)
	for _, p := range problems {
		if !strings.HasPrefix(p.File, file.Name) {
			tb.Errorf("%v has no place", p)
		}
	}
	if problems.Err() != nil {
		return
	}
	yaml, err := result.YAML("imported")
	if _, found := policy.Compile([]policy.File{{Name: "imported.yaml", Data: yaml}}, policy.Options{}); err != nil || found.Err() != nil {
		tb.Errorf("%v %v in:\n%s", err, found, yaml)
	}
}
