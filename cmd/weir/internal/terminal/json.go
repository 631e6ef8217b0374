package terminal

import (
	"encoding/json"
	"fmt"
	"io"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// WriteJSON writes a value as indented JSON. It also escapes the characters that JSON
// allows but that would steer a terminal, such as U+009B.
func WriteJSON(out io.Writer, value any) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return writeEscaped(out, data)
}

// WriteJSONLine is [WriteJSON] on one line.
func WriteJSONLine(out io.Writer, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return writeEscaped(out, data)
}

func writeEscaped(out io.Writer, data []byte) error {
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
	_, err := out.Write(append(text, '\n'))
	return err
}
