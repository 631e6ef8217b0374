package simulate

import (
	"encoding/json"
	"fmt"
	"io"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// WriteJSON writes the report as JSON. It also escapes the characters that JSON allows
// but that would steer a terminal.
func (r *Report) WriteJSON(out io.Writer) error {
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	text := make([]byte, 0, len(data)+1)
	for _, c := range string(data) {
		if c == '\n' || unicode.IsPrint(c) {
			text = utf8.AppendRune(text, c)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, c) {
			text = fmt.Appendf(text, `\u%04x`, unit)
		}
	}
	_, err = out.Write(append(text, '\n'))
	return err
}
