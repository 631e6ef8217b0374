// Package admin serves the listener that is for operators alone: weir.v1's
// AdminService over gRPC and as JSON, and Go's profiles.
package admin

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

	"github.com/weirproject/weir/api/weirv1"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/server/internal/decide"
)

// maxRequestBytes bounds a body or a message.
const maxRequestBytes = 1 << 20

const index = `<!doctype html>
<html lang="en">
<title>Weir</title>
<h1>Weir</h1>
<ul>
<li><a href="v1/top">Top consumers</a></li>
<li><a href="v1/refusals">Recent refusals</a></li>
<li><a href="v1/consumers">Consumers</a></li>
<li><a href="debug/pprof/">Profiles</a></li>
</ul>
</html>
`

// Consumers answers the calls about consumers.
type Consumers interface {
	PutConsumer(context.Context, *weirv1.PutConsumerRequest) (*weirv1.PutConsumerResponse, error)
	GetConsumer(context.Context, *weirv1.GetConsumerRequest) (*weirv1.GetConsumerResponse, error)
	ListConsumers(context.Context, *weirv1.ListConsumersRequest) (*weirv1.ListConsumersResponse, error)
	DeleteConsumer(context.Context, *weirv1.DeleteConsumerRequest) (*weirv1.DeleteConsumerResponse, error)
}

// A Service is the AdminService.
type Service struct {
	weirv1.UnsafeAdminServiceServer // So that a call that is left out does not compile.
	Consumers

	decider *decide.Decider
	store   limiter.Store
	log     *slog.Logger

	stopping   chan struct{}
	endStreams func()
}

// NewService returns a service for the decider and the store that it counts in.
func NewService(decider *decide.Decider, store limiter.Store, consumers Consumers, log *slog.Logger) *Service {
	s := &Service{Consumers: consumers, decider: decider, store: store, log: log, stopping: make(chan struct{})}
	s.endStreams = sync.OnceFunc(func() { close(s.stopping) })
	return s
}

// EndStreams ends the event streams, which would otherwise hold up a stop.
func (s *Service) EndStreams() { s.endStreams() }

// Handler returns all that the admin listener serves. gRPC needs it to speak HTTP/2.
func (s *Service) Handler(guard *Guard) http.Handler {
	calls := grpc.NewServer(grpc.MaxRecvMsgSize(maxRequestBytes), grpc.UnaryInterceptor(s.intercept), grpc.StreamInterceptor(interceptStream))
	weirv1.RegisterAdminServiceServer(calls, s)
	reflection.Register(calls)

	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = io.WriteString(w, index) // A caller that has gone cannot be told.
	})
	mux.Handle("/debug/pprof/", profiles())
	mux.Handle("/v1/", s.gateway())
	return guard.admit(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !isGRPC(r) {
			mux.ServeHTTP(w, r)
			return
		}
		liftDeadlines(w) // A gRPC call brings its own.
		calls.ServeHTTP(w, r)
	}))
}

func isGRPC(r *http.Request) bool {
	return r.ProtoMajor == 2 && strings.HasPrefix(r.Header.Get("Content-Type"), "application/grpc")
}

func liftDeadlines(w http.ResponseWriter) {
	// These fail only if the connection is closed.
	_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
}

// refuse answers with a status, in the request's own protocol.
func refuse(w http.ResponseWriter, r *http.Request, err error) {
	st := status.Convert(err)
	if isGRPC(r) {
		w.Header().Set("Content-Type", "application/grpc")
		w.Header().Set("Grpc-Status", strconv.Itoa(int(st.Code())))
		w.Header().Set("Grpc-Message", st.Message())
		return
	}
	if st.Code() == codes.Unauthenticated {
		w.Header().Set("WWW-Authenticate", `Bearer realm="weir"`)
	}
	writeStatus(w, runtime.HTTPStatusFromCode(st.Code()), st)
}
