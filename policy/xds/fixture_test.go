package xds_test

import (
	"context"
	"net"
	"sync"
	"testing"
	"time"

	discoveryv3 "github.com/envoyproxy/go-control-plane/envoy/service/discovery/v3"
	configv3 "github.com/envoyproxy/go-control-plane/ratelimit/config/ratelimit/v3"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/xds"
)

const resourceType = "type.googleapis.com/ratelimit.config.ratelimit.v3.RateLimitConfig"

// A plane is a control plane whose streams the test speaks on, with one client.
type plane struct {
	discoveryv3.UnimplementedAggregatedDiscoveryServiceServer

	streams chan *stream
	updates chan update
}

type update struct {
	set *policy.Set
	err error
}

type stream struct {
	discoveryv3.AggregatedDiscoveryService_StreamAggregatedResourcesServer

	opening *discoveryv3.DiscoveryRequest
	hangUp  context.CancelFunc
}

func watch(t *testing.T, c xds.Config, options ...grpc.ServerOption) *plane {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &plane{streams: make(chan *stream, 16), updates: make(chan update, 16)}
	server := grpc.NewServer(options...)
	discoveryv3.RegisterAggregatedDiscoveryServiceServer(server, p)

	c.Target, c.Backoff = listener.Addr().String(), xds.Backoff{First: time.Millisecond}
	var running sync.WaitGroup
	running.Go(func() { _ = server.Serve(listener) })
	running.Go(func() {
		defer server.Stop()
		xds.Watch(t.Context(), &c, func(set *policy.Set, err error) { p.updates <- update{set, err} })
	})
	t.Cleanup(running.Wait)
	return p
}

func (p *plane) StreamAggregatedResources(s discoveryv3.AggregatedDiscoveryService_StreamAggregatedResourcesServer) error {
	opening, err := s.Recv()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(s.Context())
	defer cancel()
	p.streams <- &stream{s, opening, cancel}
	<-ctx.Done()
	return nil
}

// offer sends resources, and returns the client's answer.
func (s *stream) offer(t *testing.T, version string, resources ...*anypb.Any) *discoveryv3.DiscoveryRequest {
	t.Helper()
	nonce := "nonce " + version
	must(t, s.Send(&discoveryv3.DiscoveryResponse{TypeUrl: resourceType, VersionInfo: version, Nonce: nonce, Resources: resources}))
	answer, err := s.Recv()
	must(t, err)
	if answer.GetResponseNonce() != nonce || answer.GetTypeUrl() != resourceType {
		t.Fatalf("got %v, want an answer to %q", answer, nonce)
	}
	return answer
}

func resource(t *testing.T, json string) *anypb.Any {
	t.Helper()
	config := new(configv3.RateLimitConfig)
	must(t, protojson.Unmarshal([]byte(json), config))
	packed, err := anypb.New(config)
	must(t, err)
	return packed
}

func next[T any](t *testing.T, c <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-c:
	case <-time.After(30 * time.Second):
		t.Fatalf("no %T came", v)
	}
	return v
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
