package redisstore

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/redis/go-redis/v9"
)

// A breaker fails calls at once from a server's first error until a probe gets through.
type breaker struct {
	cause   atomic.Pointer[error]
	tripped chan error
}

// outage returns why the breaker is open, or nil.
func (b *breaker) outage() error {
	if cause := b.cause.Load(); cause != nil {
		return *cause
	}
	return nil
}

// trip opens the breaker, unless the client that failed has been replaced since.
func (s *shard) trip(client *redis.Client, err error) {
	cause := uncharged(fmt.Errorf("calls to Redis are failing: %v", err)) //nolint:errorlint // That call's fate is not the later ones'.
	if client == s.client.Load() && s.cause.CompareAndSwap(nil, &cause) {
		s.tripped <- err
	}
}

// tripIfLost is trip for commands that a user may lack the right to. One that
// was cut short by the shard's retirement must not fail the calls still queued.
func (s *shard) tripIfLost(client *redis.Client, err error) {
	if _, isReply := errors.AsType[redis.Error](err); err != nil && !isReply && !errors.Is(err, context.Canceled) {
		s.trip(client, err)
	}
}
