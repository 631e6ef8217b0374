package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/limiter/redisstore"
)

// defaultRedisTimeout bounds the calls that bring no shorter deadline of their own.
const defaultRedisTimeout = 250 * time.Millisecond

type closableStore interface {
	limiter.Store
	io.Closer
}

func (s *settings) storeKind() string {
	if s.Redis == "" {
		return "memory"
	}
	return "redis"
}

// openStore opens the store that the settings ask for, and exports its figures.
func openStore(s *settings, log *slog.Logger, registry prometheus.Registerer) (closableStore, error) {
	if s.Redis == "" {
		store := memstore.New(memstore.Options{MaxKeys: s.MaxKeys})
		return withMetrics(store, registry,
			gaugeOf("weir_memory_keys", "Buckets in the memory store.", func() int { return store.Stats().Keys }),
			counterOf("weir_memory_evictions_total", "Buckets forgotten early to stay within max-keys.", func() uint64 { return store.Stats().Evictions }),
		)
	}
	store, err := redisstore.Open(redisstore.Options{URL: s.Redis, Timeout: s.RedisTimeout, Logger: log})
	if err != nil {
		return nil, fmt.Errorf("setting redis: %w", err)
	}
	return withMetrics(store, registry,
		counterOf("weir_redis_calls_total", "Script calls sent to Redis, each with a batch of decisions.", func() uint64 { return store.Stats().Calls }),
		counterOf("weir_redis_errors_total", "Script calls that failed.", func() uint64 { return store.Stats().Errors }),
		counterOf("weir_redis_sent_decisions_total", "Decisions sent to Redis.", func() uint64 { return store.Stats().Sent }),
		counterOf("weir_redis_leased_decisions_total", "Decisions allowed from a lease, without Redis.", func() uint64 { return store.Stats().Leased }),
		counterOf("weir_redis_remembered_decisions_total", "Decisions refused from memory, without Redis.", func() uint64 { return store.Stats().Remembered }),
	)
}

func withMetrics(store closableStore, registry prometheus.Registerer, metrics ...prometheus.Collector) (closableStore, error) {
	for _, metric := range metrics {
		if err := registry.Register(metric); err != nil {
			return nil, errors.Join(err, store.Close())
		}
	}
	return store, nil
}

func gaugeOf(name, help string, read func() int) prometheus.Collector {
	return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(read()) })
}

func counterOf(name, help string, read func() uint64) prometheus.Collector {
	return prometheus.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help}, func() float64 { return float64(read()) })
}
