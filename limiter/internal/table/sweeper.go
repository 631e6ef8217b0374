package table

import (
	"context"
	"time"
)

const (
	sweepTick     = 500 * time.Millisecond
	shardsPerTick = 8
)

// SweepUntilDone drops expired rows until ctx ends. It visits every row once in
// four seconds, a few shards at a time.
func (t *Table[M]) SweepUntilDone(ctx context.Context, now func() int64) {
	ticker := time.NewTicker(sweepTick)
	defer ticker.Stop()
	for next := 0; ; next = (next + shardsPerTick) % shards {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		for shard := next; shard < next+shardsPerTick; shard++ {
			t.sweep(shard, now())
		}
	}
}

// Sweep drops every expired row at once.
func (t *Table[M]) Sweep(now int64) {
	for shard := range shards {
		t.sweep(shard, now)
	}
}
