package weirapi

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/server/internal/rpcerror"
	"github.com/weirproject/weir/server/internal/wire"
)

// A stream works on promptBatches at once. Up to heldBatches more may be waiting for
// a held request, and beyond that the stream is not read.
const (
	promptBatches = 16
	heldBatches   = 1024
)

var errStopping = status.Error(codes.Unavailable, "the server is stopping; batches that have no answer were not charged")

// EndStreams makes each stream answer the batches that it has begun, and end.
func (d *Door) EndStreams() { close(d.stopping) }

type stream struct {
	grpc.ServerStream
	door *Door

	prompt, held chan struct{}
	answering    sync.WaitGroup
	sending      sync.Mutex
}

// StreamCheck implements [weirv1.DecisionServiceServer].
func (d *Door) StreamCheck(calls weirv1.DecisionService_StreamCheckServer) error {
	s := &stream{ServerStream: calls, door: d, prompt: make(chan struct{}, promptBatches), held: make(chan struct{}, heldBatches)}
	defer s.answering.Wait()
	// Only this method's return interrupts a read, so reading has its own goroutine.
	batches, ended := make(chan *call), make(chan error, 1)
	go func() { ended <- s.read(batches) }()
	for {
		select {
		case c := <-batches:
			ctx, cancel := c.request.bound(s.Context())
			s.prompt <- struct{}{}
			s.answering.Go(func() {
				defer cancel()
				s.answer(ctx, c)
			})
		case err := <-ended:
			return err
		case <-d.stopping:
			return errStopping
		}
	}
}

func (s *stream) read(batches chan<- *call) error {
	for {
		c := s.door.newCall(streamed)
		if err := s.RecvMsg(&c.request); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := s.door.unreadable(c); err != nil {
			return err
		}
		if c.request.timeout < 0 {
			return rpcerror.Invalid("timeout_ms is negative")
		}
		select {
		case batches <- c:
		case <-s.Context().Done():
			return status.FromContextError(s.Context().Err()).Err()
		}
	}
}

// bound applies the batch's timeout.
func (r *request) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	if r.timeout == 0 || r.timeout > limiter.MaxPeriod.Milliseconds() {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, time.Duration(r.timeout)*time.Millisecond)
}

// answer takes over a place among the prompt batches.
func (s *stream) answer(ctx context.Context, c *call) {
	place := s.prompt
	s.door.decideAll(ctx, c, streamResult, func() {
		select {
		case s.held <- struct{}{}:
			<-place
			place = s.held
		default:
		}
	})
	c.reply = wire.AppendInt(c.reply, streamID, c.request.id)
	reply := c.encoded()
	s.door.calls.Put(c)

	s.sending.Lock()
	defer s.sending.Unlock()
	_ = s.SendMsg(reply) // A failure ends the stream, and the reader reports it.
	<-place
}
