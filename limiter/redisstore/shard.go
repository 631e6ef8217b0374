package redisstore

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
)

// A shard is one Redis primary. It has its own queue, lanes and breaker, so trouble
// with one slows no other.
type shard struct {
	cluster *cluster
	addr    string
	client  atomic.Pointer[redis.Client]
	runner  runner
	queue   *batcher
	lanes   [lanes]lane
	// answeredAt is when a round trip last ended.
	answeredAt atomic.Int64
	breaker

	stop context.CancelFunc
}

// startShard starts a shard, which runs until it is retired.
func startShard(c *cluster, addr string) *shard {
	ctx, stop := context.WithCancel(context.Background())
	s := &shard{
		cluster: c, addr: addr, runner: runner{clock: c.clock, counts: c.counts, skew: &c.skew}, queue: newBatcher(),
		breaker: breaker{tripped: make(chan error, 1)}, stop: stop,
	}
	s.client.Store(c.endpoint.Dial(addr))
	c.running.Go(func() {
		var lanes sync.WaitGroup
		for i := range s.lanes {
			lanes.Go(func() { s.lanes[i].runUntilDrained(s) })
		}
		// The watch may be stuck on a dead server, and nothing needs to wait for it.
		go s.watchUntilDone(ctx)
		lanes.Wait()
		_ = s.client.Load().Close() // Nothing is in flight.
	})
	return s
}

// retire takes no more calls, and disconnects once those that are queued have been sent.
func (s *shard) retire() {
	s.stop()
	s.queue.close()
}

// submit queues a call, unless the shard is down.
func (s *shard) submit(c *call) error {
	if err := s.outage(); err != nil {
		return err
	}
	return s.queue.add(c)
}

// silence is how long the server has owed an answer and given none.
func (s *shard) silence(now int64) time.Duration {
	since := now
	for i := range s.lanes {
		if sent := s.lanes[i].sentAt.Load(); sent != 0 {
			since = min(since, sent)
		}
	}
	return time.Duration(now - max(since, s.answeredAt.Load()))
}
