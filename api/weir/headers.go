package weir

import (
	"net/http"
	"strconv"
	"time"

	"github.com/weirproject/weir/internal/httptext"
)

// SetHeaders sets Retry-After on a refusal, and RateLimit and RateLimit-Policy as in
// draft-ietf-httpapi-ratelimit-headers-10. Shadow limits are left out.
func (d Decision) SetHeaders(h http.Header) {
	if d.retryHelps() {
		h.Set("Retry-After", strconv.FormatInt(httptext.WholeSeconds(d.RetryAfter), 10))
	}
	var policy, usage []byte
	for _, l := range d.Limits {
		if !l.Shadow {
			policy = l.appendPolicy(appendItem(policy, l.Name))
			usage = l.appendUsage(appendItem(usage, l.Name))
		}
	}
	if len(policy) > 0 {
		h.Set("RateLimit-Policy", string(policy))
		h.Set("RateLimit", string(usage))
	}
}

func (d Decision) retryHelps() bool { return !d.Allowed && d.RetryAfter > 0 && d.RetryAfter != Never }

func (l Limit) appendPolicy(b []byte) []byte {
	if l.Period == 0 {
		return httptext.AppendInteger(b, ";q=", l.Amount)
	}
	amount, window := l.Amount, httptext.WholeSeconds(l.Period)
	if l.Period%time.Second != 0 { // The draft has only whole seconds.
		amount = int64(min(float64(amount)*float64(window)*float64(time.Second)/float64(l.Period), httptext.MaxInteger))
	}
	return httptext.AppendInteger(httptext.AppendInteger(b, ";q=", amount), ";w=", window)
}

func (l Limit) appendUsage(b []byte) []byte {
	b = httptext.AppendInteger(b, ";r=", l.Remaining)
	wait := l.ResetAfter
	if l.Refused { // So that it never contradicts Retry-After.
		wait = l.RetryAfter
	}
	if wait == Never {
		return b
	}
	return httptext.AppendInteger(b, ";t=", httptext.WholeSeconds(wait))
}

// appendItem adds a string to a structured list.
func appendItem(list []byte, text string) []byte {
	if len(list) > 0 {
		list = append(list, ", "...)
	}
	return httptext.AppendString(list, text)
}
