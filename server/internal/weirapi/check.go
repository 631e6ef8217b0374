package weirapi

import (
	"context"
	"errors"
	"net/http"
	"time"

	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/server/internal/decide"
	"github.com/weirproject/weir/server/internal/wire"
)

const usualWait, longestWait = time.Minute, time.Hour

// Check implements [weirv1.DecisionServiceServer].
func (d *Door) Check(ctx context.Context, req *weirv1.CheckRequest) (*weirv1.CheckResponse, error) {
	c := d.newCall(single)
	defer d.calls.Put(c)
	c.request.addCheck(req)
	if err := d.check(ctx, c); err != nil {
		return nil, err
	}
	response := new(weirv1.CheckResponse)
	return response, proto.Unmarshal(c.reply, response)
}

func (d *Door) check(ctx context.Context, c *call) error {
	if errors.Is(c.request.err, errOversized) {
		// It is no error, or a client that fails open could be padded past its limits.
		d.decider.NoteOversized()
		c.reply = appendOversized(c.reply[:0])
		return nil
	}
	only, err := d.openOnly(c)
	if err != nil {
		return err
	}
	return d.decideOne(ctx, c, only)
}

func appendOversized(b []byte) []byte {
	return appendRefusal(wire.AppendInt(b, responseRetryAfter, -1), http.StatusRequestEntityTooLarge, status.Convert(errOversized).Message())
}

// openOnly is [Door.open] for a call with one check.
func (d *Door) openOnly(c *call) (*decide.Case, error) {
	if err := d.unreadable(c); err != nil {
		return nil, err
	}
	return d.open(c, &c.request.checks[0])
}

// unreadable returns why the call's message could not be read, if it could not.
func (d *Door) unreadable(c *call) error {
	if errors.Is(c.request.err, errOversized) {
		d.decider.NoteOversized()
	}
	return c.request.err
}

// BatchCheck implements [weirv1.DecisionServiceServer].
func (d *Door) BatchCheck(ctx context.Context, req *weirv1.BatchCheckRequest) (*weirv1.BatchCheckResponse, error) {
	c := d.newCall(batched)
	defer d.calls.Put(c)
	for _, ch := range req.GetChecks() {
		if c.request.addCheck(ch); c.request.err != nil {
			break
		}
	}
	if err := d.batchCheck(ctx, c); err != nil {
		return nil, err
	}
	response := new(weirv1.BatchCheckResponse)
	return response, proto.Unmarshal(c.reply, response)
}

func (d *Door) batchCheck(ctx context.Context, c *call) error {
	if err := d.unreadable(c); err != nil {
		return err
	}
	d.decideAll(ctx, c, batchResult, nil)
	return nil
}

// Wait implements [weirv1.DecisionServiceServer].
func (d *Door) Wait(ctx context.Context, req *weirv1.WaitRequest) (*weirv1.WaitResponse, error) {
	patience, err := span("max_wait_ms", req.GetMaxWaitMs(), usualWait, longestWait)
	if err != nil {
		return nil, err
	}
	c := d.newCall(single)
	defer d.calls.Put(c)
	c.request.add(req.GetDomain(), req.GetAttributes(), req.Cost)
	only, err := d.openOnly(c)
	if err != nil {
		return nil, err
	}
	holdFor(only.Hits, patience)
	if err := d.decideOne(ctx, c, only); err != nil {
		return nil, err
	}
	decision := new(weirv1.CheckResponse)
	return &weirv1.WaitResponse{Decision: decision}, proto.Unmarshal(c.reply, decision)
}

// holdFor gives the hits copies of their limits that hold a request for so long.
func holdFor(hits []limiter.Hit, patience time.Duration) {
	for i := range hits {
		l := *hits[i].Limit
		if l.Shadow && patience > 0 {
			continue
		}
		l.MaxDelay, l.RetryEvery = patience, 0
		hits[i].Limit = &l
	}
}
