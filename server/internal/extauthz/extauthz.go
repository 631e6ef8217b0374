// Package extauthz is the door for Envoy's external authorization filter, v3. It
// sees the request itself, so Envoy needs no descriptors.
package extauthz

import (
	"context"
	"fmt"
	"net/http"
	"sync"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/weirproject/weir/server/internal/decide"
	"github.com/weirproject/weir/server/internal/httpattr"
	"github.com/weirproject/weir/server/internal/httpreply"
	"github.com/weirproject/weir/server/internal/wire"
)

// ServiceName is the full name of the gRPC service.
const ServiceName = "envoy.service.auth.v3.Authorization"

// Where Envoy's configuration names the domain. No client can set either.
const (
	domainExtension = "domain"
	domainMetadata  = "weir-domain"
)

var oversizedMessage = fmt.Sprintf("A request may have at most %d bytes.", wire.MaxMessageBytes)

// A Door answers Check calls. It is safe for concurrent use.
type Door struct {
	decider *decide.Decider
	trusted httpattr.Proxies
	style   httpreply.Style
	calls   sync.Pool // of *call
}

// New returns a door to the decider.
func New(decider *decide.Decider, trusted httpattr.Proxies, style httpreply.Style) *Door {
	return &Door{decider: decider, trusted: trusted, style: style, calls: sync.Pool{New: func() any { return new(call) }}}
}

// A call holds the memory that deciding one request takes.
type call struct {
	request request
	verdict decide.Verdict
	reply   httpreply.Reply
}

// Register adds the service to a server, which must use [Codec]. The server's
// interceptors do not see its calls.
func (d *Door) Register(server grpc.ServiceRegistrar) {
	server.RegisterService(&grpc.ServiceDesc{
		ServiceName: ServiceName,
		Methods:     []grpc.MethodDesc{{MethodName: "Check", Handler: d.check}},
		Metadata:    authv3.File_envoy_service_auth_v3_external_auth_proto.Path(),
	}, nil)
}

//nolint:revive // grpc.MethodHandler sets the order of the parameters.
func (d *Door) check(_ any, ctx context.Context, receive func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
	c := d.calls.Get().(*call)
	defer d.calls.Put(c)
	defer c.request.reset()
	if err := receive(&c.request); err != nil {
		return nil, err
	}
	if c.request.oversized {
		d.decider.NoteOversized()
		c.reply.SetOversized(http.StatusRequestEntityTooLarge, oversizedMessage)
		return response(&c.reply), nil
	}
	if d.decider.Policy().Pending() {
		return nil, status.Error(codes.Unavailable, decide.ErrPending.Error())
	}
	domain, err := d.chooseDomain(ctx, c.request.domain)
	if err != nil {
		return nil, err
	}
	if domain.RateLimit() {
		return nil, status.Error(codes.FailedPrecondition, "ext_authz needs a domain in Weir's format: this one matches the rate limit filter's descriptors")
	}
	if descriptors := c.request.attributes.Finish(c.request.source, d.trusted); c.request.attributes.Overfull() {
		d.decider.NoteOversized()
		c.reply.SetOversized(http.StatusRequestHeaderFieldsTooLarge, httpattr.OverfullMessage)
	} else if err := d.decider.Decide(ctx, domain, descriptors, &c.verdict); err != nil {
		c.reply.SetUndecided()
	} else {
		c.reply.Set(&c.verdict, d.style)
	}
	return response(&c.reply), nil
}

func (d *Door) chooseDomain(ctx context.Context, ofRoute string) (decide.Domain, error) {
	if ofRoute != "" {
		return d.decider.Domain(ofRoute), nil
	}
	if ofFilter := metadata.ValueFromIncomingContext(ctx, domainMetadata); len(ofFilter) > 0 && ofFilter[0] != "" {
		return d.decider.Domain(ofFilter[0]), nil
	}
	if only, ok := d.decider.OnlyDomain(); ok {
		return only, nil
	}
	return decide.Domain{}, status.Errorf(codes.InvalidArgument,
		"name a domain, as %q in context_extensions or %q in initial_metadata", domainExtension, domainMetadata)
}
