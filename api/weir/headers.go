package weir

import (
	"fmt"
	"net/http"
	"strconv"
	"time"
)

// maxInteger is the largest that a structured field may hold (RFC 9651).
const maxInteger = 999_999_999_999_999

// SetHeaders sets Retry-After on a refusal, and RateLimit and RateLimit-Policy as in
// draft-ietf-httpapi-ratelimit-headers-10. Shadow limits are left out.
func (d Decision) SetHeaders(h http.Header) {
	if d.retryHelps() {
		h.Set("Retry-After", strconv.FormatInt(wholeSeconds(d.RetryAfter), 10))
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
		return appendParameter(b, ";q=", l.Amount)
	}
	amount, window := l.Amount, wholeSeconds(l.Period)
	if l.Period%time.Second != 0 { // The draft has only whole seconds.
		amount = int64(min(float64(amount)*float64(window)*float64(time.Second)/float64(l.Period), maxInteger))
	}
	return appendParameter(appendParameter(b, ";q=", amount), ";w=", window)
}

func (l Limit) appendUsage(b []byte) []byte {
	b = appendParameter(b, ";r=", l.Remaining)
	wait := l.ResetAfter
	if l.Refused { // So that it never contradicts Retry-After.
		wait = l.RetryAfter
	}
	if wait == Never {
		return b
	}
	return appendParameter(b, ";t=", wholeSeconds(wait))
}

// appendItem adds a string to a structured list. Those hold only printable ASCII, so
// other bytes are percent-encoded.
func appendItem(list []byte, text string) []byte {
	if len(list) > 0 {
		list = append(list, ", "...)
	}
	list = append(list, '"')
	for _, c := range []byte(text) {
		switch {
		case c == '"' || c == '\\':
			list = append(list, '\\', c)
		case c < ' ' || c > '~':
			list = fmt.Appendf(list, "%%%02X", c)
		default:
			list = append(list, c)
		}
	}
	return append(list, '"')
}

func appendParameter(b []byte, key string, n int64) []byte {
	return strconv.AppendInt(append(b, key...), min(max(n, 0), maxInteger), 10)
}

// wholeSeconds rounds up.
func wholeSeconds(d time.Duration) int64 {
	return int64(d/time.Second + min(d%time.Second, 1))
}
