package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/limiter/redisstore"
	"github.com/weirproject/weir/limiter/replica"
)

// defaultRedisTimeout bounds the calls that bring no shorter deadline of their own.
const defaultRedisTimeout = 250 * time.Millisecond

// perSecondStore is the name by which limits ask for the second Redis.
const perSecondStore = "per-second"

// A store is a replica's view of its limits, with the stores behind it.
type store struct {
	*replica.Store
	memory *memstore.Store
	redis  *redisstore.Store // nil without one
	// perSecond takes a drop-in's per-second rules. It is nil if redis does.
	perSecond *redisstore.Store
}

func (s *settings) storeKind() string {
	if s.Redis == "" {
		return "memory"
	}
	return "redis"
}

// openStore opens the stores that the settings ask for, and exports their figures.
func openStore(s *settings, log *slog.Logger, registry prometheus.Registerer) (*store, error) {
	st := &store{memory: memstore.New(memstore.Options{MaxKeys: s.MaxKeys})}
	opts := replica.Options{Local: st.memory, MaxHeld: s.MaxHeld, Replicas: func() int { return s.Replicas }}
	if s.Redis != "" {
		var err error
		st.redis, err = redisstore.Open(redisstore.Options{URL: s.Redis, Timeout: s.RedisTimeout, Fleet: s.Fleet, Logger: log})
		if err != nil {
			return nil, errors.Join(fmt.Errorf("setting redis: %w", err), st.Close())
		}
		opts.Shared, opts.Replicas = st.redis, func() int { return cmp.Or(st.redis.Replicas(), s.Replicas) }
	}
	if s.dropIn != nil && s.dropIn.PerSecond {
		url, err := s.dropIn.PerSecondRedisURL()
		if err != nil {
			return nil, errors.Join(err, st.Close())
		}
		st.perSecond, err = redisstore.Open(redisstore.Options{URL: url, Timeout: s.RedisTimeout, Logger: log.With("store", perSecondStore)})
		if err != nil {
			return nil, errors.Join(fmt.Errorf("variable REDIS_PERSECOND_URL: %w", err), st.Close())
		}
		opts.Named = map[string]limiter.Store{perSecondStore: st.perSecond}
	}
	st.Store = replica.New(opts)
	for _, metric := range append(st.metrics(), gaugeOf("weir_replicas", "Replicas that limits are split among.", opts.Replicas)) {
		if err := registry.Register(metric); err != nil {
			return nil, errors.Join(err, st.Close())
		}
	}
	return st, nil
}

func (st *store) Close() (err error) {
	for _, redis := range []*redisstore.Store{st.redis, st.perSecond} {
		if redis != nil {
			err = errors.Join(err, redis.Close())
		}
	}
	return errors.Join(err, st.memory.Close())
}

func (st *store) healthy() bool {
	return (st.redis == nil || st.redis.Healthy()) && (st.perSecond == nil || st.perSecond.Healthy())
}

func (st *store) metrics() []prometheus.Collector {
	metrics := []prometheus.Collector{
		gaugeOf("weir_held_requests", "Requests that max_delay holds, or may be about to.", st.Held),
		gaugeOf("weir_memory_keys", "Buckets in the memory store.", func() int { return st.memory.Stats().Keys }),
		counterOf("weir_memory_evictions_total", "Buckets forgotten early to stay within max-keys.", func() uint64 { return st.memory.Stats().Evictions }),
	}
	if st.redis == nil {
		return metrics
	}
	stats := st.redis.Stats
	return append(metrics,
		counterOf("weir_redis_calls_total", "Script calls sent to Redis, each with a batch of decisions.", func() uint64 { return stats().Calls }),
		counterOf("weir_redis_errors_total", "Script calls that failed.", func() uint64 { return stats().Errors }),
		counterOf("weir_redis_sent_decisions_total", "Decisions sent to Redis.", func() uint64 { return stats().Sent }),
		counterOf("weir_redis_leased_decisions_total", "Decisions allowed from a lease, without Redis.", func() uint64 { return stats().Leased }),
		counterOf("weir_redis_remembered_decisions_total", "Decisions refused from memory, without Redis.", func() uint64 { return stats().Remembered }),
	)
}

func gaugeOf(name, help string, read func() int) prometheus.Collector {
	return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(read()) })
}

func counterOf(name, help string, read func() uint64) prometheus.Collector {
	return prometheus.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help}, func() float64 { return float64(read()) })
}
