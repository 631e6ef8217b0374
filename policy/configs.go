package policy

import (
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/ratelimit"
)

// CompileConfigs is [Compile] for envoyproxy/ratelimit's configs that did not come
// as files.
func CompileConfigs(configs []*ratelimit.Config, opts ratelimit.Options) (*Set, diag.List) {
	var problems diag.List
	set := &Set{rateLimit: ratelimit.Compile(configs, opts, &problems), rateLimitOptions: opts}
	if problems.Err() != nil {
		set = nil
	}
	return set, problems.Sorted()
}
