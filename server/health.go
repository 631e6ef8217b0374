package server

import (
	"io"
	"net/http"
	"sync/atomic"

	grpchealth "google.golang.org/grpc/health"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
)

// health answers probes. It never asks the store: when Redis is away, taking
// every replica out of service would only add to the harm.
type health struct {
	grpc     *grpchealth.Server
	draining atomic.Bool
}

func newHealth(services ...string) *health {
	h := &health{grpc: grpchealth.NewServer()}
	// Envoy asks for "" by default; those who ran envoyproxy/ratelimit ask for its name.
	for _, name := range append(services, "", "ratelimit") {
		h.grpc.SetServingStatus(name, healthv1.HealthCheckResponse_SERVING)
	}
	return h
}

// drain reports from now on that the server is not ready.
func (h *health) drain() {
	h.grpc.Shutdown()
	h.draining.Store(true)
}

func (h *health) serveAlive(w http.ResponseWriter, _ *http.Request) {
	_, _ = io.WriteString(w, "OK") // A caller that has gone cannot be told.
}

func (h *health) serveReady(w http.ResponseWriter, r *http.Request) {
	if h.draining.Load() {
		http.Error(w, "stopping", http.StatusServiceUnavailable)
		return
	}
	h.serveAlive(w, r)
}
