package forward

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"unicode"

	"github.com/weirproject/weir/server/internal/httpreply"
)

// A refusal tells a proxy to answer its client with a status and a message.
type refusal func(w http.ResponseWriter, status int, message string)

func refuseInFull(w http.ResponseWriter, status int, message string) {
	w.Header().Set("Content-Type", httpreply.ContentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = io.WriteString(w, message) // A caller that has gone cannot be told.
}

// maxHeaderMessageBytes leaves room in the 4 KiB that nginx has for a reply's headers.
const maxHeaderMessageBytes = 1 << 10

// refuseInHeaders suits nginx, which turns any status but 401 and 403 into 500 and
// reads no body. Its configuration makes the client's reply from the headers.
func refuseInHeaders(w http.ResponseWriter, status int, message string) {
	message = strings.ToValidUTF8(message[:min(len(message), maxHeaderMessageBytes)], "")
	w.Header().Set("Weir-Status", strconv.Itoa(status))
	w.Header().Set("Weir-Message", strings.Join(strings.FieldsFunc(message, unicode.IsControl), " "))
	w.WriteHeader(http.StatusForbidden)
}
