package ratelimit_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/internal/rlspec"
	"github.com/weirproject/weir/policy/ratelimit"
)

func TestCompatibleLayoutKeepsOnlySafeKeys(t *testing.T) {
	d := domain(t, ratelimit.Options{Layout: ratelimit.Compatible, KeyPrefix: "p:"}, tree)
	prefix := "p:" + d.Name() + "_"
	for _, test := range []struct {
		entries  string
		override ratelimit.Unit
		want     string
	}{
		{entries: "user_id=7", want: prefix + "user_id_7_"},
		{entries: "path=", want: prefix + "path__"},
		{entries: "file=a_b.png,ip=::1", want: prefix + "file_*.png_ip_::1_"},
		{entries: "x-a=b", want: prefix + "x-a_b_"},
		{entries: "x-a_b=c"},
		{entries: "path=a_b"},
		{entries: "path={a}"},
		{entries: "path=a\n"},
		{entries: "path=" + strings.Repeat("x", 65)},
		{entries: "path=a", override: ratelimit.Hour, want: prefix + "path_a_"},
		{entries: "path=a", override: ratelimit.Day},
		{entries: "other=a", override: ratelimit.Hour},
	} {
		var call ratelimit.Call
		d.Match([]ratelimit.Descriptor{{Entries: entries(test.entries), Override: &ratelimit.Override{Unit: test.override}}}, &call)
		if got := call.Hits[0].Key.Name; got != test.want {
			t.Errorf("%+v: got %q", test, got)
		}
	}
}

func TestKeyPrefixesShareNoCounter(t *testing.T) {
	for _, layout := range []ratelimit.Layout{ratelimit.Hashed, ratelimit.Compatible, ratelimit.Exact} {
		key := func(prefix string) limiter.ID {
			var call ratelimit.Call
			d := domain(t, ratelimit.Options{Layout: layout, KeyPrefix: prefix}, tree)
			d.Match([]ratelimit.Descriptor{{Entries: entries("path=a_b")}}, &call)
			return call.Hits[0].Key.ID
		}
		if staging := key("staging:"); staging == key("live:") || staging != key("staging:") {
			t.Errorf("layout %d: keys do not follow the prefix", layout)
		}
	}
}

func TestOldKeysNeverCollide(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	word := func() string { return []string{"a", "b", "a_b", "b_a", "a_a_b", "a_"}[rng.IntN(6)] }
	named := 0
	for range 500 {
		var configs []*rlspec.Config
		var paths [][]string
		for _, name := range []string{"a", "a_b", "a_a_b"} {
			rule, outer, inner := &rlspec.RateLimit{Unit: ratelimit.Hour}, word(), word()
			configs = append(configs, &rlspec.Config{Domain: name, Nodes: []rlspec.Node{
				{Key: outer, RateLimit: rule, Nodes: []rlspec.Node{{Key: inner, RateLimit: rule}}},
			}})
			paths = append(paths, []string{name, outer}, []string{name, outer, inner})
		}
		domains := ratelimit.Compile(configs, ratelimit.Options{Layout: ratelimit.Compatible}, new(diag.List))
		owners := map[string]limiter.ID{}
		var call ratelimit.Call
		for range 200 {
			path := paths[rng.IntN(len(paths))]
			var d ratelimit.Descriptor
			for _, key := range path[1:] {
				d.Entries = append(d.Entries, ratelimit.Entry{Key: key, Value: []string{"a", "b", "", "a_b"}[rng.IntN(4)]})
			}
			domains[path[0]].Match([]ratelimit.Descriptor{d}, &call)
			key := call.Hits[0].Key
			if owner, taken := owners[key.Name]; taken && key.Name != "" && owner != key.ID {
				t.Fatalf("two counters of %q have the key %q", paths, key.Name)
			}
			owners[key.Name] = key.ID
		}
		named += len(owners) - 1
	}
	if named < 1000 {
		t.Errorf("only %d counters kept their old keys", named)
	}
}

func TestOldKeysOfHotCountersDoNotAllocate(t *testing.T) {
	for _, layout := range []ratelimit.Layout{ratelimit.Compatible, ratelimit.Exact} {
		d := domain(t, ratelimit.Options{Layout: layout}, tree)
		request := []ratelimit.Descriptor{{Entries: entries("path=a"), Cost: 1}, {Entries: entries("user_id=7"), Cost: 1}}
		var call ratelimit.Call
		if n := testing.AllocsPerRun(100, func() { d.Match(request, &call) }); n > 0 {
			t.Errorf("layout %d: %v allocations", layout, n)
		}
	}
}
