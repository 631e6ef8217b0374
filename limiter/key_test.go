package limiter_test

import (
	"testing"

	"github.com/weirproject/weir/limiter"
)

func TestDifferentValuesNameDifferentBuckets(t *testing.T) {
	seen := map[limiter.ID][]string{}
	for _, values := range [][]string{nil, {""}, {"", ""}, {"ab"}, {"a", "b"}, {"ab", ""}, {"a\x01b"}, {"\x01a\x01b"}} {
		for _, id := range []limiter.ID{limiter.NewID("a", "b").Key(values...).ID, limiter.NewID("ab").Key(values...).ID} {
			if other, taken := seen[id]; taken {
				t.Errorf("%q shares a bucket with %q", values, other)
			}
			seen[id] = values
		}
	}
}

func TestOneCallersBucketsShareAGroup(t *testing.T) {
	rate, quota := limiter.NewID("rate"), limiter.NewID("quota")
	want := rate.Key("ada").Group
	if quota.Key("ada").Group != want || quota.Key("search", "ada").Near("ada").Group != want {
		t.Error("one caller's buckets are in different groups")
	}
	if rate.Key("bob").Group == want || rate.Key().Group == quota.Key().Group {
		t.Error("unrelated buckets are in one group")
	}
}
