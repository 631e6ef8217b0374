// Package xds follows envoyproxy/ratelimit's configuration on a control plane such
// as Envoy Gateway, over a state-of-the-world ADS stream.
package xds

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"time"

	"github.com/cenkalti/backoff/v5"
	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/ratelimit"
)

const (
	defaultFirstRetry   = 250 * time.Millisecond
	defaultLongestRetry = 10 * time.Second
	// pingInterval finds a control plane that vanished without a word. gRPC servers
	// hang up on clients that ping more often than every five minutes.
	pingInterval = 6 * time.Minute
)

// Config says where the control plane is, and who is asking.
type Config struct {
	// Target is host:port, or any other gRPC target.
	Target string
	// TLS is nil for plain text.
	TLS *tls.Config
	// NodeID and NodeMetadata tell the control plane which configuration to send.
	NodeID       string
	NodeMetadata map[string]string
	// Headers go with each stream.
	Headers map[string]string
	// MaxMessageSize bounds a response, in bytes. Zero means gRPC's 4 MiB.
	MaxMessageSize int
	Backoff        Backoff
	// Options compile the configs.
	Options ratelimit.Options
	// Logger hears of connections and of warnings. Nil discards them.
	Logger *slog.Logger
}

// Backoff spaces the attempts to reconnect.
type Backoff struct {
	// First is the wait after a stream ends, and it doubles up to Longest. Zero means
	// 250 ms and 10 s.
	First, Longest time.Duration
	// Jitter, from 0 to 1, is the share by which a wait may be longer or shorter.
	Jitter float64
}

func (b Backoff) waits() *backoff.ExponentialBackOff {
	first := cmp.Or(b.First, defaultFirstRetry)
	longest := cmp.Or(b.Longest, max(first, defaultLongestRetry))
	return &backoff.ExponentialBackOff{InitialInterval: min(first, longest), MaxInterval: longest, Multiplier: 2, RandomizationFactor: b.Jitter}
}

// Watch calls update with each policy that the control plane sends, or with the
// reason why it was rejected, and answers the control plane once update returns.
// It reconnects whenever it must, and returns when ctx is done.
func Watch(ctx context.Context, c *Config, update func(*policy.Set, error)) {
	log := cmp.Or(c.Logger, slog.New(slog.DiscardHandler)).With("control_plane", c.Target, "node", c.NodeID)
	waits := c.Backoff.waits()
	for {
		s := subscription{config: c, update: update, log: log}
		err := c.connect(ctx, &s)
		if ctx.Err() != nil {
			return
		}
		if s.answered {
			waits.Reset()
		}
		wait := waits.NextBackOff()
		log.WarnContext(ctx, "no stream from the xDS control plane; the policy stays as it is",
			"error", err, "retry_in", wait.Round(time.Millisecond).String())
		if sleep(ctx, wait) != nil {
			return
		}
	}
}

// connect gives each subscription a connection of its own, so that names are
// resolved afresh and gRPC's backoff does not add to ours.
func (c *Config) connect(ctx context.Context, s *subscription) error {
	transport := insecure.NewCredentials()
	if c.TLS != nil {
		transport = credentials.NewTLS(c.TLS)
	}
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(transport),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingInterval}),
		grpc.WithDisableServiceConfig(), // Its DNS lookup can hold up the first policy for seconds.
	}
	if c.MaxMessageSize > 0 {
		options = append(options, grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(c.MaxMessageSize)))
	}
	conn, err := grpc.NewClient(c.Target, options...)
	if err != nil {
		return fmt.Errorf("connecting: %w", err)
	}
	defer conn.Close()
	return s.run(ctx, conn)
}

func (c *Config) node() *corev3.Node {
	fields := make(map[string]*structpb.Value, len(c.NodeMetadata))
	for name, value := range c.NodeMetadata {
		fields[name] = structpb.NewStringValue(value)
	}
	return &corev3.Node{Id: c.NodeID, Metadata: &structpb.Struct{Fields: fields}, UserAgentName: "weir"}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
