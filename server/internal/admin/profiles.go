package admin

import (
	"net/http"
	"net/http/pprof"
)

// Profiles serves Go's profiles under /debug/pprof/, to callers with the full role.
func (g *Guard) Profiles() http.Handler { return g.admit(profiles()) }

func profiles() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	// The command line may hold tokens and the Redis password.
	mux.Handle("/debug/pprof/cmdline", http.NotFoundHandler())
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !operatorOf(r.Context()).mayChange {
			refuse(w, r, errReadOnly)
			return
		}
		mux.ServeHTTP(w, r)
	})
}
