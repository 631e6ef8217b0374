package dropin

import (
	"errors"
	"strings"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy/ratelimit"
)

// PerSecondStore names the store of the Redis that REDIS_PERSECOND turns on.
const PerSecondStore = "per-second"

type answerVariables struct {
	MergeDomains    bool `env:"MERGE_DOMAIN_CONFIG"`
	ShadowMode      bool `env:"SHADOW_MODE"`
	QuotaMode       bool `env:"QUOTA_MODE"`
	StopWhenOver    bool `env:"STOP_CACHE_KEY_INCREMENT_WHEN_OVERLIMIT"`
	DynamicMetadata bool `env:"RESPONSE_DYNAMIC_METADATA"`
	LocalCacheBytes int  `env:"LOCAL_CACHE_SIZE_IN_BYTES"`

	Headers         bool   `env:"LIMIT_RESPONSE_HEADERS_ENABLED"`
	LimitHeader     string `env:"LIMIT_LIMIT_HEADER"     envDefault:"RateLimit-Limit"`
	RemainingHeader string `env:"LIMIT_REMAINING_HEADER" envDefault:"RateLimit-Remaining"`
	ResetHeader     string `env:"LIMIT_RESET_HEADER"     envDefault:"RateLimit-Reset"`

	KeyPrefix string `env:"CACHE_KEY_PREFIX"`
	PerSecond bool   `env:"REDIS_PERSECOND"`
	Keys      string `env:"WEIR_RATELIMIT_KEYS"       envDefault:"compatible"`
	OnFailure string `env:"WEIR_RATELIMIT_ON_FAILURE" envDefault:"error"`
}

// Answers reads the variables that shape the answers and the Redis keys of domains in
// envoyproxy/ratelimit's format.
func Answers() (ratelimit.Options, error) {
	v, err := parse[answerVariables]()
	if err != nil {
		return ratelimit.Options{}, err
	}
	layouts := map[string]ratelimit.Layout{"compatible": ratelimit.Compatible, "exact": ratelimit.Exact, "hashed": ratelimit.Hashed}
	fallbacks := map[string]limiter.OnFailure{
		"error": limiter.FailWithError, "split": limiter.FailSplit, "allow": limiter.FailOpen, "refuse": limiter.FailClosed,
	}
	opts := ratelimit.Options{
		MergeDomains:    v.MergeDomains,
		ShadowMode:      v.ShadowMode,
		QuotaMode:       v.QuotaMode,
		StopWhenOver:    v.StopWhenOver,
		LocalCacheBytes: v.LocalCacheBytes,
		DynamicMetadata: v.DynamicMetadata,
		KeyPrefix:       v.KeyPrefix,
		Layout:          layouts[strings.ToLower(v.Keys)],
		OnFailure:       fallbacks[strings.ToLower(v.OnFailure)],
	}
	if v.Headers {
		opts.Headers = ratelimit.Headers{Limit: v.LimitHeader, Remaining: v.RemainingHeader, Reset: v.ResetHeader}
	}
	if v.PerSecond {
		opts.PerSecondStore = PerSecondStore
	}
	return opts, errors.Join(
		oneOf("WEIR_RATELIMIT_KEYS", v.Keys, "compatible", "exact", "hashed"),
		oneOf("WEIR_RATELIMIT_ON_FAILURE", v.OnFailure, "error", "split", "allow", "refuse"),
	)
}
