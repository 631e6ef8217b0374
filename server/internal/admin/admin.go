// Package admin serves the routes that are for operators alone.
package admin

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/pprof"
	"net/netip"
	"net/url"
	"strings"
)

const index = `<!doctype html>
<html lang="en">
<title>Weir</title>
<h1>Weir</h1>
<ul><li><a href="debug/pprof/">Profiles</a></li></ul>
</html>
`

// CheckAddress refuses an address that other machines could reach, because the
// routes ask for no credentials.
func CheckAddress(addr net.Addr) error {
	switch addr := addr.(type) {
	case *net.UnixAddr:
		return nil
	case *net.TCPAddr:
		if addr.IP.IsLoopback() {
			return nil
		}
	}
	return fmt.Errorf("without client certificates (admin-tls-client-ca), the admin listener must be on loopback, not on %s", addr)
}

// Handler returns the admin routes.
func Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = io.WriteString(w, index) // A caller that has gone cannot be told.
	})
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	// The command line may hold the Redis password.
	mux.Handle("/debug/pprof/cmdline", http.NotFoundHandler())
	return onlyLocalHosts(mux)
}

// onlyLocalHosts keeps out a web page whose own name has been pointed at loopback.
// Under TLS, the server's certificate does that.
func onlyLocalHosts(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host := (&url.URL{Host: r.Host}).Hostname()
		if _, err := netip.ParseAddr(host); err != nil && r.TLS == nil && !strings.EqualFold(host, "localhost") {
			http.Error(w, "ask for localhost or an IP address", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}
