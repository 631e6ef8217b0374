// Package rls is the door for Envoy's RateLimitService v3, over gRPC and as JSON.
package rls

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/weirproject/weir/server/internal/decide"
	"github.com/weirproject/weir/server/internal/rpcerror"
	"github.com/weirproject/weir/server/internal/wire"
)

// oversized is the reply to a request that is too large to read. It is no error,
// or a client could escape its limits by padding a header.
var oversized = reply{over: true, body: fmt.Sprintf(
	"a rate limit call may hold at most %d bytes, %d descriptors and %d entries", wire.MaxMessageBytes, maxDescriptors, maxEntries)}

// A Door answers ShouldRateLimit calls. It is safe for concurrent use.
type Door struct {
	decider *decide.Decider
	calls   sync.Pool // of *call
	buffers bufferPool
}

// New returns a door to the decider.
func New(decider *decide.Decider) *Door {
	return &Door{decider: decider, calls: sync.Pool{New: func() any { return new(call) }}}
}

// A call holds all the memory that answering one request takes.
type call struct {
	request request
	reply   reply

	native    nativeCall
	rateLimit rateLimitCall
}

func (d *Door) newCall() *call {
	return d.calls.Get().(*call)
}

// answer fills in c.reply from c.request. Its errors are gRPC statuses.
func (d *Door) answer(ctx context.Context, c *call) error {
	req := &c.request
	domain := d.decider.Domain(req.domain)
	switch {
	case req.overfull:
		d.decider.NoteOversized()
		c.reply = oversized
		return nil
	case req.domain == "":
		return rpcerror.Invalid("the domain is empty")
	case len(req.descriptors) == 0 && !domain.Native():
		return rpcerror.Invalid("there are no descriptors")
	case domain.Policy().Pending():
		return rpcerror.From(decide.ErrPending)
	}
	c.reply = reply{statuses: zeroed(c.reply.statuses, len(req.descriptors)), metadata: structWriter{c.reply.metadata.b[:0]}}
	if domain.RateLimit() {
		return c.rateLimit.answer(ctx, d.decider, domain, req, &c.reply)
	}
	if !domain.Native() && domain.Policy().RateLimitOptions().DynamicMetadata {
		c.reply.metadata.echo(req, nil)
	}
	return c.native.answer(ctx, d.decider, domain, req, &c.reply)
}

// zeroed returns n zero values, in the memory of s if they fit.
func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
