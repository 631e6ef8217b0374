// Package yamltext makes YAML and JSON, as editors and people save them, read like
// clean files. Lines keep their numbers.
package yamltext

import (
	"bytes"

	"golang.org/x/text/encoding/unicode"
)

const byteOrderMark = "\uFEFF"

// Clean returns the named file in a form that the YAML parser reads as it was meant.
// It does not change data.
func Clean(name string, data []byte) []byte {
	data = bytes.TrimPrefix(fromUTF16(data), []byte(byteOrderMark))
	// Files that were joined leave their marks at the start of a line.
	if joint := []byte("\n" + byteOrderMark); bytes.Contains(data, joint) {
		data = bytes.ReplaceAll(data, joint, []byte("\n"))
	}
	return plainJSON(name, data)
}

// fromUTF16 decodes UTF-16, with or without a mark, and leaves all else alone.
func fromUTF16(data []byte) []byte {
	var order unicode.Endianness
	switch {
	case len(data) < 2 || len(data)%2 != 0:
		return data
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		order = unicode.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		order = unicode.BigEndian
	default:
		return data
	}
	text, err := unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Bytes(data)
	if err != nil {
		return data // The parser says what is wrong with it.
	}
	return text
}
