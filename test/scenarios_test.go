package test

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/weirproject/weir/internal/scenario"
	"github.com/weirproject/weir/internal/testenv"
	"github.com/weirproject/weir/policy"
)

func TestScenarios(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("scenarios/*.yaml")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no scenario files: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			scenarios, err := scenario.Load(path)
			if err != nil {
				t.Fatal(err)
			}
			for _, s := range scenarios {
				t.Run(s.Name, func(t *testing.T) { playOnEveryStore(t, s) })
			}
		})
	}
}

func playOnEveryStore(t *testing.T, s *scenario.Scenario) {
	t.Run("memory", func(t *testing.T) {
		play(t, s, func(set *policy.Set, now func() time.Time) (scenario.Target, error) {
			return startFleet(t, set, memoryStores(t, s.Replicas, now)), nil
		})
	})
	t.Run("redis", func(t *testing.T) {
		play(t, s, func(set *policy.Set, now func() time.Time) (scenario.Target, error) {
			return startFleet(t, set, redisStores(t, testenv.StartRedis(t), s.Replicas, now)), nil
		})
	})
}

func play(t *testing.T, s *scenario.Scenario, open scenario.Opener) {
	failures, err := s.Run(t.Context(), open)
	for _, failure := range failures {
		t.Error(failure)
	}
	if err != nil {
		t.Error(err)
	}
}
