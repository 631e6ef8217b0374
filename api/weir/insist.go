package weir

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// firstRetry is the pause before a second attempt. Each further pause is twice as long.
const firstRetry = 20 * time.Millisecond

// insist repeats a call that has no second effect for as long as Weir is unavailable
// and ctx lasts. Otherwise a restart or a moment of overload would strand what it frees.
func insist[Req, Reply any](ctx context.Context, call func(context.Context, Req, ...grpc.CallOption) (Reply, error), request Req) error {
	for pause := firstRetry; ; pause *= 2 {
		_, err := call(ctx, request)
		if status.Code(err) != codes.Unavailable {
			return err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return err
		}
	}
}
