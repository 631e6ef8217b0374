package server

import (
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"

	"github.com/weirproject/weir/server/internal/admin"
	"github.com/weirproject/weir/server/internal/debug"
)

const profilesPath = "/debug/pprof/"

func (s *Server) allDebugPages() map[string]http.Handler {
	pages := debug.Pages(s.decider.Policy)
	maps.Copy(pages, s.debugPages)
	return pages
}

// debugRoutes serves the pages, and lists them at any other path. Profiles depend on
// the listener's address, not the caller's, since a sidecar's calls come from loopback.
func debugRoutes(addr net.Addr, pages map[string]http.Handler, guard *admin.Guard) http.Handler {
	mux := http.NewServeMux()
	paths := slices.Sorted(maps.Keys(pages))
	for path, page := range pages {
		mux.Handle(path, page)
	}
	if admin.Local(addr) {
		mux.Handle(profilesPath, guard.Profiles())
		paths = append(paths, profilesPath)
	} else {
		mux.HandleFunc(profilesPath, func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, "profiles are served only by a listener on loopback", http.StatusNotFound)
		})
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		for _, path := range paths {
			_, _ = fmt.Fprintln(w, path) // A caller that has gone cannot be told.
		}
	})
	return mux
}
