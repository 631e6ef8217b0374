package faults

import (
	"context"
	"fmt"
	"strconv"
	"testing"
	"time"

	commonv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/common/ratelimit/v3"
	rlsv3 "github.com/envoyproxy/go-control-plane/envoy/service/ratelimit/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

const (
	replicas = 3
	// users are enough to spread buckets over a cluster's primaries.
	users = 12
	// patience bounds what should be quick, on a machine that may be busy.
	patience = 30 * time.Second
)

// A client calls one replica as Envoy does.
type client struct{ rls rlsv3.RateLimitServiceClient }

func dial(t testing.TB, addr string) client {
	t.Helper()
	conn, err := grpc.NewClient(addr, grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	return client{rlsv3.NewRateLimitServiceClient(conn)}
}

type verdict struct {
	allowed   bool
	remaining int64
}

// spend charges a user under the limit that is counted per the given attribute.
func (c client) spend(ctx context.Context, attribute string, user int, cost int64) (verdict, error) {
	return c.ask(ctx, descriptor(attribute, user, cost))
}

func (c client) ask(ctx context.Context, descriptors ...*commonv3.RateLimitDescriptor) (verdict, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	reply, err := c.rls.ShouldRateLimit(ctx, &rlsv3.RateLimitRequest{Domain: "api", Descriptors: descriptors})
	if err != nil {
		return verdict{}, err
	}
	statuses := reply.GetStatuses()
	if reply.GetOverallCode() == rlsv3.RateLimitResponse_UNKNOWN || len(statuses) != len(descriptors) {
		return verdict{}, fmt.Errorf("no verdict in %v", reply)
	}
	return verdict{reply.GetOverallCode() == rlsv3.RateLimitResponse_OK, int64(statuses[0].GetLimitRemaining())}, nil
}

func descriptor(attribute string, user int, cost int64) *commonv3.RateLimitDescriptor {
	return &commonv3.RateLimitDescriptor{
		Entries:    []*commonv3.RateLimitDescriptor_Entry{{Key: attribute, Value: strconv.Itoa(user)}},
		HitsAddend: wrapperspb.UInt64(uint64(cost)),
	}
}

// await repeats a check until it passes, and fails the test with its last error.
func await(t testing.TB, check func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			t.Fatalf("after %s: %v", patience, err)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
