package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/weirproject/weir/policy"
)

func TestADomainsStoreHoldsForAllItsFiles(t *testing.T) {
	files := []policy.File{{Name: "1.yaml", Data: []byte(`
domain: d
limits:
  - {name: w, rate: 1/s}
  - {name: x, rate: 1/s, store: b}
  - {name: y, rate: 1/s, store: default}
  - {name: z, rate: 1/s, sharing: local}
`)}, {Name: "2.yaml", Data: []byte("domain: d\nstore: a")}}
	set, problems := policy.Compile(files, policy.Options{Stores: []string{"a", "b"}})
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	var got []string
	for _, l := range set.Domain("d").Explain(nil).Limits {
		got = append(got, l.Name+"="+l.Store)
	}
	if want := "[w=a x=b y= z=]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}

	files = append(files, policy.File{Name: "3.yaml", Data: []byte("domain: d\nstore: b")})
	_, problems = policy.Compile(files, policy.Options{Stores: []string{"b"}})
	for _, want := range []string{`2.yaml:2:8: unknown store "a"`, `3.yaml:2:8: the domain's store is already "a"`} {
		if err := problems.Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
