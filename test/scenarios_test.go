package test

import (
	"fmt"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/weirproject/weir/internal/scenario"
	"github.com/weirproject/weir/internal/testenv"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy"
)

func TestScenarios(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("scenarios/*.yaml")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no scenario files: %v", err)
	}
	redis := startDatabases(t)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			playFile(t, path, redis)
		})
	}
}

// databases hands out the databases of one Redis, which saves starting many.
type databases struct {
	redis *testenv.Redis
	taken atomic.Int32
}

func startDatabases(t *testing.T) *databases {
	return &databases{redis: testenv.StartRedis(t, "--databases", "1024")}
}

func (d *databases) nextURL() string { return fmt.Sprintf("%s/%d", d.redis.URL(), d.taken.Add(1)) }

// playFile plays each of a file's scenarios on each store.
func playFile(t *testing.T, path string, redis *databases) {
	scenarios, err := scenario.Load(path)
	must(t, err)
	for _, s := range scenarios {
		t.Run(s.Name+"/memory", func(t *testing.T) {
			play(t, s, func(clock *scenario.Clock) []limiter.Store {
				if s.Replicas == 1 && !s.HasOutage() {
					return []limiter.Store{nil}
				}
				return slices.Repeat([]limiter.Store{memoryStore(t, clock.Now)}, s.Replicas)
			})
		})
		t.Run(s.Name+"/redis", func(t *testing.T) {
			play(t, s, func(clock *scenario.Clock) (stores []limiter.Store) {
				url := redis.nextURL()
				for range s.Replicas {
					stores = append(stores, redisStore(t, url, clock.Now))
				}
				return stores
			})
		})
	}
}

func play(t *testing.T, s *scenario.Scenario, shared func(*scenario.Clock) []limiter.Store) {
	failures, err := s.Run(t.Context(), func(set *policy.Set, clock *scenario.Clock) (scenario.Target, error) {
		return newStage(t, set, clock, shared(clock)), nil
	})
	for _, failure := range failures {
		t.Error(failure)
	}
	if err != nil {
		t.Error(err)
	}
}
