package test

import (
	"context"
	"testing"
	"time"

	rlsv3 "github.com/envoyproxy/go-control-plane/envoy/service/ratelimit/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/weirproject/weir/internal/scenario"
	"github.com/weirproject/weir/internal/scenario/stage"
	"github.com/weirproject/weir/policy"
)

// patience bounds a call that should be quick, on a machine that may be busy.
const patience = 30 * time.Second

// An envoy calls a server as Envoy does, with the generated messages.
type envoy struct{ client rlsv3.RateLimitServiceClient }

func dialEnvoy(t *testing.T, addr string) envoy {
	t.Helper()
	conn, err := grpc.NewClient(addr, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return envoy{rlsv3.NewRateLimitServiceClient(conn)}
}

// userRequest is one hit by a user in the domain "api".
func userRequest(user string) scenario.Request {
	return scenario.Request{Domain: "api", Descriptors: []policy.Descriptor{
		{Attributes: []policy.Attribute{{Name: "user", Value: user}}, Cost: 1},
	}}
}

func (e envoy) decide(ctx context.Context, req scenario.Request) (scenario.Answer, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return stage.Ask(ctx, e.client, req)
}
