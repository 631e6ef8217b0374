package rpcerror

import (
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weirproject/weir/internal/typo"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/server/internal/decide"
)

// FindDomain returns a domain in Weir's format, or tells an operator why there is none.
func FindDomain(set *policy.Set, name string) (*policy.Domain, error) {
	switch d := set.Domain(name); {
	case d != nil:
		return d, nil
	case name == "":
		return nil, Invalid("domain is required")
	case set.Pending():
		return nil, From(decide.ErrPending)
	case set.RateLimitDomain(name) != nil:
		return nil, status.Errorf(codes.FailedPrecondition,
			"domain %q is in envoyproxy/ratelimit's format, which has no attributes or consumers; this call needs one in Weir's", name)
	}
	return nil, status.Errorf(codes.NotFound, "unknown domain %.128q%s", name, typo.DidYouMean(name, set.Domains()))
}
