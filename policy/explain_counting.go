package policy

import (
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy/internal/spec"
)

// Counting is how a limit is enforced, under the names that a policy uses. What is
// off is zero.
type Counting struct {
	Sharing           string     `json:"sharing,omitempty"`
	SplitAbove        float64    `json:"split_above,omitempty"`
	Store             string     `json:"store,omitempty"`
	OnFailure         string     `json:"on_failure,omitempty"`
	CountRefused      bool       `json:"count_refused,omitempty"`
	Postpaid          bool       `json:"postpaid,omitempty"`
	BlockForSeconds   float64    `json:"block_for_seconds,omitempty"`
	BlockOn           string     `json:"block_on,omitempty"`
	Smoothing         *Smoothing `json:"smoothing,omitempty"`
	MaxDelaySeconds   float64    `json:"max_delay_seconds,omitempty"`
	RetryEverySeconds float64    `json:"retry_every_seconds,omitempty"`
	MaxKeys           int        `json:"max_keys,omitempty"`
	IdleTTLSeconds    float64    `json:"idle_ttl_seconds,omitempty"`
}

// Smoothing describes a [limiter.Smoothing].
type Smoothing struct {
	Threshold    int64   `json:"threshold"`
	Step         int64   `json:"step"`
	Trigger      float64 `json:"trigger"`
	DelaySeconds float64 `json:"delay_seconds"`
}

func explainCounting(l *limiter.Limit) Counting {
	c := Counting{
		Sharing: spec.SharingName(l.Sharing), SplitAbove: l.SplitAbove, OnFailure: spec.OnFailureName(l.OnFailure),
		CountRefused: l.Charging == limiter.ChargeRefused, Postpaid: l.Charging == limiter.Postpaid,
		BlockForSeconds: l.BlockFor.Seconds(), MaxDelaySeconds: l.MaxDelay.Seconds(), RetryEverySeconds: l.RetryEvery.Seconds(),
		Store: l.Store, MaxKeys: l.MaxKeys, IdleTTLSeconds: l.IdleTTL.Seconds(),
	}
	if l.BlockFor > 0 {
		c.BlockOn = spec.BlockOnName(l.BlockOnReached)
	}
	if s := l.Smoothing; s.Step > 0 {
		c.Smoothing = &Smoothing{Threshold: s.Threshold, Step: s.Step, Trigger: s.Trigger, DelaySeconds: s.Delay.Seconds()}
	}
	return c
}
