// Package stage plays scenarios on real servers inside this process. They count on
// the scenario's clock, and are called over pipes rather than sockets.
package stage

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"sync/atomic"

	rlsv3 "github.com/envoyproxy/go-control-plane/envoy/service/ratelimit/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"

	"github.com/weirproject/weir/internal/scenario"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/limiter/replica"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/server"
)

const pipeBytes = 64 << 10

// Play runs s on fresh servers, and returns what [scenario.Scenario.Run] does. It calls
// open for each replica's way to the store that they share, which stays the caller's
// to close. If open is nil, they count in memory.
func Play(ctx context.Context, s *scenario.Scenario, open func(*scenario.Clock) limiter.Store) (diag.List, error) {
	st := &stage{}
	defer st.close()
	return s.Run(ctx, func(set *policy.Set, clock *scenario.Clock) (scenario.Target, error) {
		if open == nil && (s.Replicas > 1 || s.HasOutage()) {
			memory := st.memory(clock)
			open = func(*scenario.Clock) limiter.Store { return memory }
		}
		for range s.Replicas {
			var shared limiter.Store
			if open != nil {
				shared = severable{open(clock), &st.storeDown}
			}
			store := replica.New(replica.Options{
				Local:    st.memory(clock),
				Shared:   shared,
				Replicas: func() int { return s.Replicas },
				Now:      clock.Now,
				Sleep:    clock.Sleep,
			})
			st.closers = append(st.closers, store.Close)
			if err := st.start(ctx, server.Config{Policy: set, Store: store}); err != nil {
				return nil, err
			}
		}
		return st, nil
	})
}

// A stage is a [scenario.Target].
type stage struct {
	servers   []*server.Server
	clients   []rlsv3.RateLimitServiceClient
	closers   []func()
	storeDown atomic.Bool

	mu     sync.Mutex
	events []server.Event
}

func (s *stage) memory(clock *scenario.Clock) *memstore.Store {
	store := memstore.New(memstore.Options{Now: clock.Now})
	s.closers = append(s.closers, func() { _ = store.Close() })
	return store
}

// start adds one replica.
func (s *stage) start(ctx context.Context, cfg server.Config) error {
	srv, err := server.New(cfg)
	if err != nil {
		return err
	}
	srv.Watch(func(e server.Event) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.events = append(s.events, e)
	})
	pipe := bufconn.Listen(pipeBytes)
	conn, err := grpc.NewClient("passthrough:///stage",
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return pipe.DialContext(ctx) }))
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	var serving sync.WaitGroup
	serving.Go(func() {
		_ = srv.Serve(ctx, server.Listeners{GRPC: pipe}) // A failure shows in the next call.
		_ = pipe.Close()
	})
	s.closers = append(s.closers, func() {
		_ = conn.Close()
		stop()
		serving.Wait()
	})
	s.servers, s.clients = append(s.servers, srv), append(s.clients, rlsv3.NewRateLimitServiceClient(conn))
	return nil
}

func (s *stage) close() {
	for i := len(s.closers) - 1; i >= 0; i-- {
		s.closers[i]()
	}
}

func (s *stage) SetPolicy(set *policy.Set) {
	for _, srv := range s.servers {
		srv.SetPolicy(set)
	}
}

func (s *stage) SetStoreDown(down bool) { s.storeDown.Store(down) }

// Decide adds to Envoy's reply what only the events can tell.
func (s *stage) Decide(ctx context.Context, index int, req scenario.Request) (scenario.Answer, error) {
	answer, err := Ask(ctx, s.clients[index], req)
	if err != nil {
		err = errors.New(status.Convert(err).Message())
	}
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
