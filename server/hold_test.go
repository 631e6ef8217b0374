package server

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"
)

func TestHoldOutlastsTheTimeouts(t *testing.T) {
	const timeout = 200 * time.Millisecond
	s := httptest.NewUnstartedServer(mayHold(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-time.After(2 * timeout):
			w.WriteHeader(http.StatusNoContent)
		case <-r.Context().Done():
		}
	}))
	s.Config.ReadTimeout, s.Config.WriteTimeout = timeout, timeout
	s.Start()
	defer s.Close()

	resp, err := s.Client().Get(s.URL)
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	if resp.StatusCode != http.StatusNoContent {
		t.Errorf("got %s", resp.Status)
	}
}
