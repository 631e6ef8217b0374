package httptext

import (
	"fmt"
	"strconv"
)

// MaxInteger is the largest that a structured field may hold (RFC 9651).
const MaxInteger = 999_999_999_999_999

// AppendInteger appends a structured field's parameter, such as ";q=10", within its bounds.
func AppendInteger(b []byte, key string, n int64) []byte {
	return strconv.AppendInt(append(b, key...), min(max(n, 0), MaxInteger), 10)
}

// AppendString appends a structured string. Those hold only printable ASCII, so
// other bytes are percent-encoded.
func AppendString(b []byte, text string) []byte {
	b = append(b, '"')
	for _, c := range []byte(text) {
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ' || c > '~':
			b = fmt.Appendf(b, "%%%02X", c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}
