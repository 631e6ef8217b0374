package test

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/weirproject/weir/internal/scenario"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/replica"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/server"
)

// A stage is a fleet on a scenario's clock. It is a [scenario.Target].
type stage struct {
	fleet
	storeDown atomic.Bool

	mu     sync.Mutex
	events []server.Event
}

// newStage starts a replica for each shared store. One that is nil counts alone.
func newStage(t *testing.T, set *policy.Set, clock *scenario.Clock, shared []limiter.Store) *stage {
	s := &stage{}
	var stores []*replica.Store
	for _, store := range shared {
		opts := replica.Options{
			Local:    memoryStore(t, clock.Now),
			Replicas: func() int { return len(shared) },
			Now:      clock.Now,
			Sleep:    clock.Sleep,
		}
		if store != nil {
			opts.Shared = severable{store, &s.storeDown}
		}
		stores = append(stores, replica.New(opts))
	}
	s.fleet = startFleet(t, set, stores)
	for _, m := range s.fleet {
		m.server.Watch(func(e server.Event) {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.events = append(s.events, e)
		})
	}
	return s
}

func (s *stage) SetStoreDown(down bool) { s.storeDown.Store(down) }

// Decide adds to Envoy's reply what only the events can tell.
func (s *stage) Decide(ctx context.Context, index int, req scenario.Request) (scenario.Answer, error) {
	answer, err := s.fleet.Decide(ctx, index, req)
	if answer.Allowed {
		answer.HTTPStatus = http.StatusOK
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.events {
		answer.Events = append(answer.Events, e.Kind.String())
		if answer.HTTPStatus == 0 && !e.Shadow {
			answer.HTTPStatus = e.Status
		}
	}
	s.events = nil
	return answer, err
}

// A severable store fails for as long as it is down.
type severable struct {
	limiter.Store
	down *atomic.Bool
}

func (s severable) Decide(ctx context.Context, req limiter.Request) (bool, error) {
	if s.down.Load() {
		return false, errors.New("the store is down")
	}
	return s.Store.Decide(ctx, req)
}
