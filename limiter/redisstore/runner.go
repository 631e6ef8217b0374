package redisstore

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/redis/go-redis/v9"

	"github.com/weirproject/weir/limiter/redisstore/internal/script"
)

// clockTries bounds how often a batch is packed anew for Redis's clock.
const clockTries = 3

// A runner runs the script on one Redis.
type runner struct {
	client *redis.Client
	clock  clock
	counts *counts
	logger *slog.Logger

	skew    atomic.Int64 // Redis's clock minus this replica's
	failing atomic.Bool
}

// run sends a batch and leaves it ready to replay. It sends it again only after a
// reply which proves that nothing was charged.
func (r *runner) run(batch *script.Batch) (t timing, err error) {
	for range clockTries {
		if t, err = r.send(batch); !errors.Is(err, script.ErrClock) {
			break
		}
	}
	r.report(err)
	if err != nil {
		return t, fmt.Errorf("calling Redis: %w", err)
	}
	return t, nil
}

func (r *runner) send(batch *script.Batch) (timing, error) {
	t := timing{sent: r.clock.now()}
	clock := script.Clock{Now: t.sent + r.skew.Load()}
	if r.clock.injected != nil {
		clock = script.Clock{Now: t.sent, Impose: true}
	}
	args := batch.Args([]any{"evalsha", script.Hash}, clock)
	reply, err := r.eval(args)
	if redis.HasErrorPrefix(err, "NOSCRIPT") {
		args[0], args[1] = "eval", script.Source
		reply, err = r.eval(args)
	}
	if err != nil {
		return t, err
	}
	if t.received = r.clock.now(); clock.Impose {
		t.received = t.sent // one clock has no skew, however it moved meanwhile
	}
	if t.ran, err = batch.Read(reply); t.ran != 0 {
		r.skew.Store(t.skew())
	}
	return t, err
}

// sendOnce is a command that go-redis will not send again after a lost reply.
type sendOnce struct{ *redis.StringSliceCmd }

func (sendOnce) NoRetry() bool { return true }

func (r *runner) eval(args []any) ([]string, error) {
	r.counts.calls.Add(1)
	ctx := context.Background() // the client's timeouts bound the call
	cmd := sendOnce{redis.NewStringSliceCmd(ctx, args...)}
	cmd.SetFirstKeyPos(3)
	if err := r.client.Process(ctx, cmd); err != nil {
		return nil, err
	}
	return cmd.Val(), nil
}

// report logs when calls start and stop failing, not each failure.
func (r *runner) report(err error) {
	if err != nil {
		r.counts.errors.Add(1)
	}
	switch was := r.failing.Swap(err != nil); {
	case err != nil && !was:
		r.logger.Error("calls to Redis are failing", "address", r.client.Options().Addr, "error", err)
	case err == nil && was:
		r.logger.Info("Redis answers again", "address", r.client.Options().Addr)
	}
}
