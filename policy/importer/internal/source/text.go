package source

import (
	"bytes"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/weirproject/weir/policy/diag"
)

// Text returns a file as UTF-8 with no byte-order marks, and with lines that end in \n.
func (f File) Text() string {
	unmarked := unicode.UTF8
	switch {
	case len(f.Data) < 2:
	case f.Data[0] != 0 && f.Data[1] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case f.Data[0] == 0 && f.Data[1] != 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	// The decoders replace what they cannot read, and never fail.
	text, _, _ := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), f.Data)
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\uFEFF", "").Replace(string(bytes.ToValidUTF8(text, []byte("\uFFFD"))))
}

// Lines turns offsets in a text into positions.
type Lines struct {
	file   string
	starts []int
}

// NewLines indexes a file's text.
func NewLines(file, text string) Lines {
	l := Lines{file: file, starts: []int{0}}
	for line := range strings.Lines(text) {
		if strings.HasSuffix(line, "\n") {
			l.starts = append(l.starts, l.starts[len(l.starts)-1]+len(line))
		}
	}
	return l
}

// At returns the position of a byte.
func (l Lines) At(offset int) diag.Position {
	line, _ := slices.BinarySearch(l.starts, offset+1)
	return diag.Position{File: l.file, Line: line, Column: offset - l.starts[line-1] + 1}
}

// Unresolved reports whether text still holds a Compose variable or a template action.
func Unresolved(text string) bool {
	return strings.Contains(text, "${") || strings.Contains(text, "{{")
}
