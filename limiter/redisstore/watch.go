package redisstore

import (
	"context"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/weirproject/weir/limiter"
)

const (
	probeEvery = 100 * time.Millisecond
	// pingEvery finds out about an outage while there are no calls.
	pingEvery = time.Second
)

// watchUntilDone looks for outages, and for their ends.
func (s *shard) watchUntilDone(ctx context.Context) {
	ticker := time.NewTicker(pingEvery)
	defer ticker.Stop()
	s.checkEviction(ctx)
	var recovered time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case err := <-s.tripped:
			if ctx.Err() == nil {
				s.recover(ctx, err, probeEvery-time.Since(recovered))
				recovered = time.Now()
			}
		case <-ticker.C:
			if client := s.client.Load(); uptime()-s.answeredAt.Load() > int64(pingEvery) {
				go func() { s.tripIfLost(client, client.Ping(ctx).Err()) }()
			}
		}
	}
}

// recover probes until the server takes a charge, and then closes the breaker. Each
// probe has a new client, which looks up the address, the primary and the credentials
// afresh, and has no failed dials to back off from.
func (s *shard) recover(ctx context.Context, cause error, pause time.Duration) {
	log := s.cluster.logger.With("address", s.addr)
	log.Error("Redis is unavailable", "error", cause)
	for ; ; pause = probeEvery {
		s.cluster.suspectChange()
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		client := s.cluster.endpoint.Dial(s.addr)
		if !s.probe(client) {
			_ = client.Close()
			continue
		}
		old := s.client.Swap(client)
		s.answeredAt.Store(uptime())
		s.cause.Store(nil)
		// The other lane's call may still be answered.
		time.AfterFunc(old.Options().ReadTimeout, func() { _ = old.Close() })
		if ctx.Err() != nil {
			_ = client.Close()
			return
		}
		log.Info("Redis answers again")
		s.cluster.suspectChange()
		s.checkEviction(ctx)
		return
	}
}

var probeLimit = limiter.Limit{ID: limiter.NewID("probe"), Amount: 1 << 30, Period: time.Second}

// probe charges a bucket, since a server that is full or read-only answers a PING.
func (s *shard) probe(client *redis.Client) bool {
	var p parcel
	p.batch.Add(limiter.Request{Hits: []limiter.Hit{{Key: s.cluster.keyOn(s, probeLimit.ID), Limit: &probeLimit, Cost: 1}}})
	s.runner.run(client, []*parcel{&p})
	_, redirected := asRedirect(p.err, s.addr)
	return p.err == nil || redirected
}

// checkEviction warns of a server that would forget idle quotas when it is full. It
// asks by INFO, as managed servers refuse CONFIG.
func (s *shard) checkEviction(ctx context.Context) {
	client := s.client.Load()
	info := client.InfoMap(ctx, "memory")
	s.tripIfLost(client, info.Err())
	if policy := info.Item("Memory", "maxmemory_policy"); policy != "" && policy != "noeviction" && !strings.HasSuffix(policy, "-ttl") {
		s.cluster.logger.Warn("when Redis is full, its eviction policy will drop quotas and other usage; set maxmemory-policy to noeviction",
			"address", s.addr, "policy", policy)
	}
}
