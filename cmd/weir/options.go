package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/weirproject/weir/policy"
)

// policyOptions reads the variables by which envoyproxy/ratelimit changes the
// meaning of its files. They have no effect on Weir's own format.
func policyOptions() (policy.Options, error) {
	var opts policy.Options
	err := errors.Join(
		readSwitch("MERGE_DOMAIN_CONFIG", &opts.RateLimit.MergeDomains),
		readSwitch("SHADOW_MODE", &opts.RateLimit.ShadowMode),
		readSwitch("QUOTA_MODE", &opts.RateLimit.QuotaMode),
		readSwitch("STOP_CACHE_KEY_INCREMENT_WHEN_OVERLIMIT", &opts.RateLimit.StopWhenOver),
	)
	return opts, err
}

func readSwitch(variable string, on *bool) (err error) {
	text := os.Getenv(variable)
	if text == "" {
		return nil
	}
	if *on, err = strconv.ParseBool(text); err != nil {
		return fmt.Errorf("variable %s: %q is not true or false", variable, text)
	}
	return nil
}
