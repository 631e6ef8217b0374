package httpreply

import (
	"context"
	"net/http"

	"github.com/weirproject/weir/server/internal/decide"
	"github.com/weirproject/weir/server/internal/httpattr"
)

// A Judge answers HTTP requests, however a proxy describes them.
type Judge struct {
	Decider *decide.Decider
	Trusted httpattr.Proxies
	Style   Style
}

// Answer overwrites r with the reply to a request that came from the address peer.
func (j *Judge) Answer(ctx context.Context, domain decide.Domain, request *httpattr.Request, peer string, r *Reply) {
	if descriptors := request.Finish(peer, j.Trusted); request.Overfull() {
		j.Decider.NoteOversized()
		r.SetOversized(http.StatusRequestHeaderFieldsTooLarge, httpattr.OverfullMessage)
	} else if err := j.Decider.Decide(ctx, domain, descriptors, &r.verdict); err != nil {
		r.setUndecided()
	} else {
		r.set(&r.verdict, j.Style)
	}
}
