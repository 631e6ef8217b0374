package endpoint

import (
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/redis/go-redis/v9"
)

// ErrConnect marks a failure to find the primary, dial it or trust its certificate.
// The command was not sent.
var ErrConnect = errors.New("cannot connect")

// connectErrors is a hook that marks errors with ErrConnect.
type connectErrors struct{}

func (connectErrors) DialHook(next redis.DialHook) redis.DialHook {
	return func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := next(ctx, network, addr)
		if err != nil {
			return nil, connectError{err}
		}
		return conn, nil
	}
}

func (connectErrors) ProcessHook(next redis.ProcessHook) redis.ProcessHook { return next }

func (connectErrors) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return next
}

// A connectError has no Unwrap, as go-redis strips a layer from some errors, and a
// sentinel's reply must not pass for the server's.
type connectError struct{ cause error }

func (e connectError) Error() string      { return fmt.Sprintf("%v: %v", ErrConnect, e.cause) }
func (connectError) Is(target error) bool { return target == ErrConnect }
