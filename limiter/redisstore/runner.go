package redisstore

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/redis/go-redis/v9"

	"github.com/weirproject/weir/limiter/redisstore/internal/script"
)

// scriptTries bounds how often a script is sent after replies that prove that it
// changed nothing.
const scriptTries = 4

// A parcel is one run of the script, with the calls in it.
type parcel struct {
	batch  script.Batch
	calls  []*call
	asking bool

	args   []any
	cmd    sendOnce
	timing timing
	err    error
}

// sendOnce is a command that go-redis will not send again after a lost reply.
type sendOnce struct{ *redis.StringSliceCmd }

func (sendOnce) NoRetry() bool { return true }

// A runner runs the script on one server.
type runner struct {
	clock  clock
	counts *counts
	skew   *atomic.Int64
}

// run sends parcels in one round trip, and leaves each ready to replay or with its error.
func (r *runner) run(client *redis.Client, parcels []*parcel) {
	withSource := 0
	for try := 1; len(parcels) > 0 && try <= scriptTries; try++ {
		r.send(client, parcels, withSource)
		var again []*parcel
		for _, p := range parcels {
			if errors.Is(p.err, script.ErrClock) || unknownScript(p) {
				again = append(again, p)
			}
		}
		// The first EVAL loads the script for the rest, unless it is redirected.
		switch parcels = again; {
		case !slices.ContainsFunc(parcels, unknownScript):
			withSource = 0
		case withSource == 0:
			withSource = 1
		default:
			withSource = len(parcels)
		}
	}
}

func unknownScript(p *parcel) bool { return p.err != nil && redis.HasErrorPrefix(p.err, "NOSCRIPT") }

// send makes one round trip. The first withSource parcels carry the script's text.
func (r *runner) send(client *redis.Client, parcels []*parcel, withSource int) {
	ctx := context.Background() // The client's timeouts bound the call.
	t := timing{sent: r.clock.now()}
	clock := script.Clock{Now: t.sent + r.skew.Load()}
	if r.clock.injected != nil {
		clock = script.Clock{Now: t.sent, Impose: true}
	}
	for i, p := range parcels {
		if p.args = append(p.args[:0], "evalsha", script.Hash); i < withSource {
			p.args[0], p.args[1] = "eval", script.Source
		}
		p.args = p.batch.Args(p.args, clock)
		p.cmd = sendOnce{redis.NewStringSliceCmd(ctx, p.args...)}
		p.cmd.SetFirstKeyPos(3)
	}
	r.counts.calls.Add(uint64(len(parcels)))
	process(ctx, client, parcels)

	if t.received = r.clock.now(); clock.Impose {
		t.received = t.sent // one clock has no skew, however it moved meanwhile
	}
	for _, p := range parcels {
		if p.timing, p.err = t, p.cmd.Err(); p.err != nil {
			continue
		}
		if p.timing.ran, p.err = p.batch.Read(p.cmd.Val()); p.timing.ran != 0 {
			r.skew.Store(p.timing.skew())
		}
	}
}

// process leaves each error in its command.
func process(ctx context.Context, client *redis.Client, parcels []*parcel) {
	if only := parcels[0]; len(parcels) == 1 && !only.asking {
		_ = client.Process(ctx, only.cmd)
		return
	}
	pipe := client.Pipeline()
	for _, p := range parcels {
		if p.asking {
			pipe.Do(ctx, "asking")
		}
		_ = pipe.Process(ctx, p.cmd)
	}
	_, _ = pipe.Exec(ctx)
}
