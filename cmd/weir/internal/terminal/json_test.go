package terminal

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestJSONCannotSteerATerminalAndKeepsItsMeaning(t *testing.T) {
	const sent = "a\x1b[2J\u009b\u202e\U000e0001\t\né"
	var line strings.Builder
	if err := WriteJSONLine(&line, sent); err != nil || line.String() != `"a\u001b[2J\u009b\u202e\udb40\udc01\t\né"`+"\n" {
		t.Errorf("got JSON %q and %v, want the text escaped", line.String(), err)
	}
	var read string
	if err := json.Unmarshal([]byte(line.String()), &read); err != nil || read != sent {
		t.Errorf("got %q and %v back, want %q", read, err, sent)
	}
}
