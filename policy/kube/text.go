package kube

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A text is a spec written with one value to a line, so that the line of a problem
// tells its field.
type text struct {
	data  []byte
	lines []field
}

// A field is a key or an index within the value that starts on the parent line.
type field struct {
	parent int
	step   string
}

var plainKey = regexp.MustCompile(`^[\w-]+$`)

func newText(spec map[string]any) *text {
	t := new(text)
	t.startLine(field{step: "spec"})
	t.write(spec)
	return t
}

func (t *text) startLine(f field) {
	if len(t.lines) > 0 {
		t.data = append(t.data, '\n')
	}
	t.lines = append(t.lines, f)
}

// write quotes as Go does and not as JSON does, which leaves bare some characters that
// YAML refuses or takes for the end of a line.
func (t *text) write(value any) {
	line := len(t.lines)
	switch v := value.(type) {
	case map[string]any:
		t.data = append(t.data, '{')
		for _, key := range slices.Sorted(maps.Keys(v)) {
			step := "." + key
			if !plainKey.MatchString(key) {
				step = "[" + strconv.Quote(key) + "]"
			}
			t.startLine(field{line, step})
			t.data = append(strconv.AppendQuote(t.data, key), ": "...)
			t.write(v[key])
			t.data = append(t.data, ',')
		}
		t.data = append(t.data, '}')
	case []any:
		t.data = append(t.data, '[')
		for i, item := range v {
			t.startLine(field{line, "[" + strconv.Itoa(i) + "]"})
			t.write(item)
			t.data = append(t.data, ',')
		}
		t.data = append(t.data, ']')
	case string:
		t.data = strconv.AppendQuote(t.data, v)
	case float64:
		t.data = strconv.AppendFloat(t.data, v, 'f', -1, 64)
	case nil:
		t.data = append(t.data, "null"...)
	default:
		t.data = fmt.Append(t.data, v)
	}
}

// path returns the field on a line, such as spec.limits[0].rate.
func (t *text) path(line int) string {
	if line < 1 || line > len(t.lines) {
		line = 1
	}
	var steps []string
	for ; line > 0; line = t.lines[line-1].parent {
		steps = append(steps, t.lines[line-1].step)
	}
	slices.Reverse(steps)
	return strings.Join(steps, "")
}
