package httpreply

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/weirproject/weir/internal/httptext"
	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/server/internal/decide"
)

// A Style is a family of headers that tell a client how much it has left.
type Style string

// The styles, by the names that settings give them.
const (
	IETF       Style = "ietf"
	XRateLimit Style = "x-ratelimit"
	None       Style = "none"
)

// ParseStyle reads a style's name in any letter case. The default is [IETF].
func ParseStyle(name string) (Style, error) {
	switch style := cmp.Or(Style(strings.ToLower(name)), IETF); style {
	case IETF, XRateLimit, None:
		return style, nil
	default:
		return "", fmt.Errorf("%q is not %s, %s or %s", name, IETF, XRateLimit, None)
	}
}

func (r *Reply) addXRateLimit(f decide.Finding) {
	if f.Limit == nil || unjudged(f.Hit) {
		return
	}
	r.addNumber("X-RateLimit-Limit", amountInForce(f.Hit))
	r.addNumber("X-RateLimit-Remaining", f.Hit.Result.Remaining)
	if seconds, renews := reset(f.Hit); renews {
		r.addNumber("X-RateLimit-Reset", seconds)
	}
}

// addIETF follows draft-ietf-httpapi-ratelimit-headers-10.
func (r *Reply) addIETF(v *decide.Verdict) {
	r.addList("RateLimit-Policy", v, appendPolicy)
	r.addList("RateLimit", v, appendUsage)
}

// addList adds a structured list with an item for each limit.
func (r *Reply) addList(name string, v *decide.Verdict, appendParameters func([]byte, *limiter.Hit) []byte) {
	b := r.scratch[:0]
	for f := range v.Enforced() {
		if unjudged(f.Hit) {
			continue
		}
		if len(b) > 0 {
			b = append(b, ", "...)
		}
		b = appendParameters(httptext.AppendString(b, f.Limit.Name), f.Hit)
	}
	if len(b) > 0 {
		r.Headers = append(r.Headers, Header{name, string(b)})
	}
	r.scratch = b
}

func appendPolicy(b []byte, hit *limiter.Hit) []byte {
	amount, period := amountInForce(hit), hit.Limit.Period
	if hit.Limit.Window == limiter.Forever {
		return httptext.AppendInteger(b, ";q=", amount)
	}
	window := httptext.WholeSeconds(period)
	if period%time.Second != 0 { // The draft has only whole seconds.
		amount = scale(amount, window*int64(time.Second), int64(period))
	}
	return httptext.AppendInteger(httptext.AppendInteger(b, ";q=", amount), ";w=", window)
}

func appendUsage(b []byte, hit *limiter.Hit) []byte {
	b = httptext.AppendInteger(b, ";r=", hit.Result.Remaining)
	if seconds, renews := reset(hit); renews {
		b = httptext.AppendInteger(b, ";t=", seconds)
	}
	return b
}

// amountInForce is the limit's amount, lowered as far as smoothing or splitting has
// lowered its capacity.
func amountInForce(hit *limiter.Hit) int64 {
	amount, whole, inForce := hit.Limit.Amount, hit.Limit.Capacity(), hit.Result.Capacity
	switch {
	case inForce <= 0 || inForce >= whole:
		return amount
	case amount == whole:
		return inForce
	default:
		return max(scale(amount, inForce, whole), 1)
	}
}

// scale returns n×times÷over, rounded down.
func scale(n, times, over int64) int64 {
	return int64(min(float64(n)*float64(times)/float64(over), limiter.MaxCount))
}

// reset is the time until the bucket is whole again or, if it refused, until it
// would pass the request, so that it never contradicts Retry-After.
func reset(hit *limiter.Hit) (seconds int64, renews bool) {
	wait := hit.Result.ResetAfter
	if hit.Result.Refused {
		wait = hit.Result.RetryAfter
	}
	return httptext.WholeSeconds(wait), wait < limiter.Never
}
