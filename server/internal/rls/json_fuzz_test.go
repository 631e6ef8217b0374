package rls

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/server/internal/decide"
)

// FuzzJSON checks that any body gets a verdict or is called a bad request.
func FuzzJSON(f *testing.F) {
	set, problems := policy.Compile([]policy.File{
		{Name: "a.yaml", Data: []byte("{domain: a, limits: [{name: user, per: [k], rate: 5/s}]}")},
		{Name: "b.yaml", Data: []byte("{domain: b, descriptors: [{key: k, rate_limit: {unit: second, requests_per_unit: 5}}]}")},
	}, policy.Options{})
	if err := problems.Err(); err != nil {
		f.Fatal(err)
	}
	store := memstore.New(memstore.Options{})
	f.Cleanup(func() { store.Close() })
	decider, err := decide.New(set, store, decide.Bounds{InFlight: 8}, slog.New(slog.DiscardHandler), prometheus.NewRegistry())
	if err != nil {
		f.Fatal(err)
	}
	door := New(decider)
	for _, domain := range []string{"a", "b", "c"} {
		f.Add(`{"domain":"` + domain + `","hitsAddend":2,"descriptors":[{"entries":[{"key":"k","value":"v"}]},` +
			`{"entries":[{"key":"k"}],"hitsAddend":"18446744073709551615","isNegativeHits":true,"limit":{"requestsPerUnit":7,"unit":2}}]}`)
	}
	f.Fuzz(func(t *testing.T, body string) {
		w := httptest.NewRecorder()
		door.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/json", strings.NewReader(body)))
		if w.Code != http.StatusOK && w.Code != http.StatusTooManyRequests && w.Code != http.StatusBadRequest {
			t.Errorf("got %d: %s", w.Code, w.Body)
		}
	})
}
