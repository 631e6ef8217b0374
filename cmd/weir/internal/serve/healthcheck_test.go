package serve

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func healthcheck(args ...string) error {
	cmd := HealthcheckCommand()
	cmd.SetArgs(append([]string{}, args...))
	return cmd.Execute()
}

func TestHealthcheck(t *testing.T) {
	w := startServe(t, lifetimeQuota("1"))
	t.Setenv("WEIR_HTTP", strings.TrimPrefix(w.url, "http://"))
	if err := healthcheck("--ready"); err != nil {
		t.Error(err)
	}

	draining := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/readyz" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	defer draining.Close()
	address := draining.Listener.Addr().String()
	if alive, ready := healthcheck("--http", address), healthcheck("--http", address, "--ready"); alive != nil || ready == nil {
		t.Errorf("a draining server gives %v, and with --ready %v", alive, ready)
	}
}
