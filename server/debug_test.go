package server

import (
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/weirproject/weir/server/internal/admin"
)

func TestTheDebugListenerHasProfilesOnlyOnLoopback(t *testing.T) {
	page := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusAccepted) })
	for ip, profiles := range map[string]int{"127.0.0.1": 200, "0.0.0.0": 404, "::": 404} {
		routes := debugRoutes(&net.TCPAddr{IP: net.ParseIP(ip)}, map[string]http.Handler{"/page": page}, new(admin.Guard))
		for path, want := range map[string]int{"/debug/pprof/heap": profiles, "/debug/pprof/cmdline": 404, "/page": 202, "/other": 200} {
			reply := httptest.NewRecorder()
			routes.ServeHTTP(reply, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "http://localhost"+path, http.NoBody))
			if reply.Code != want {
				t.Errorf("on %s, %s gives %d, want %d", ip, path, reply.Code, want)
			}
		}
	}
}
