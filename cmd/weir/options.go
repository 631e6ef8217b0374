package main

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/weirproject/weir/cmd/weir/internal/dropin"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/jwks"
)

// keySetWait is how long a key set that is slow to come holds a new policy back.
const keySetWait = 2 * time.Second

// keySets last as long as the process, so that a reload fetches only new URLs.
var keySets jwks.Cache

// compileWithKeys compiles a policy that will verify tokens, and so needs the
// secrets and key sets that it names.
func compileWithKeys(read []policy.File, opts policy.Options, log *slog.Logger) (*policy.Set, diag.List) {
	loader := keySets.Loader(log)
	opts.Tokens.JWKS, opts.Tokens.LookupEnv = loader, os.LookupEnv
	set, problems := policy.Compile(read, opts)
	if set != nil {
		ctx, cancel := context.WithTimeout(context.Background(), keySetWait)
		defer cancel()
		loader.Load(ctx)
	}
	return set, problems
}

// policyOptions reads the variables by which envoyproxy/ratelimit changes the
// meaning of its files. They have no effect on Weir's own format.
func policyOptions() (policy.Options, error) {
	answers, err := dropin.Answers()
	return policy.Options{RateLimit: answers, NoBlankFiles: dropin.Detected()}, err
}
