package policy_test

import (
	"testing"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/ratelimit"
)

// FuzzCompileRateLimit is FuzzCompile for envoyproxy/ratelimit's format.
func FuzzCompileRateLimit(f *testing.F) {
	f.Add("domain: d\ndescriptors:\n- key: k\n  value: v*\n  shadow_mode: true\n  rate_limit: &r {name: n, unit: second, requests_per_unit: 5}\n"+
		"  descriptors:\n  - {key: k, rate_limit: {<<: *r, name: m, replaces: [{name: n}]}}\n", "k", "value")
	f.Add(`{"domain": "d", "descriptors": [{"key": "k", "rate_limit": {"unlimited": true}}]}`, "k", "")
	f.Fuzz(func(t *testing.T, text, key, value string) {
		set, problems := policy.Compile([]policy.File{{Name: "d.yaml", Data: []byte(text)}}, policy.Options{})
		if problems.Err() != nil || set.RateLimitDomain("d") == nil {
			return
		}
		entries := []ratelimit.Entry{{Key: key, Value: value}, {Key: key, Value: value}}
		var call ratelimit.Call
		set.RateLimitDomain("d").Match([]ratelimit.Descriptor{{Entries: entries[:1], Cost: 1}, {Entries: entries, Cost: 1}}, &call)
		for _, hit := range call.Hits {
			if err := hit.Limit.Validate(); err != nil {
				t.Error(err)
			}
		}
	})
}
