package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
)

func TestOnlyServeFetchesKeysAndAnOutageDoesNotStopIt(t *testing.T) {
	var fetches atomic.Int32
	issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fetches.Add(1)
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	defer issuer.Close()
	text := lifetimeQuota("1") + "attributes: {consumer: {from: k, claim: sub, jwks_url: '" + issuer.URL + "'}}\n"
	path := filepath.Join(t.TempDir(), "policy.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := validate(io.Discard, []string{path}, nil, true); err != nil || fetches.Load() != 0 {
		t.Fatalf("validate gives %v after %d fetches", err, fetches.Load())
	}

	w := startServe(t, text)
	w.awaitLog("JWKS not fetched")
	w.expectStatuses(200, 429)
}
