package yamltext_test

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"
	"unicode/utf8"

	"github.com/weirproject/weir/internal/yamltext"
)

func FuzzCleanKeepsTheMeaningOfJSON(f *testing.F) {
	for _, seed := range []string{
		"{\t\"a\": \"//\\\"/*\\ud83d\\ude00\\\\ud83d\"}", "// a\n{/* b\n*/}", "/*", `{"\`, "\xff\xfe{\x00",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		original := bytes.Clone(data)
		clean := yamltext.Clean("p.json", data)
		if !bytes.Equal(data, original) {
			t.Fatalf("%q was changed in place", original)
		}
		if utf8.Valid(data) && !bytes.Contains(data, []byte{0}) && bytes.Count(clean, []byte("\n")) != bytes.Count(data, []byte("\n")) {
			t.Errorf("%q has other lines than %q", clean, data)
		}
		var want, got any
		if json.Unmarshal(data, &want) == nil && (json.Unmarshal(clean, &got) != nil || !reflect.DeepEqual(got, want)) {
			t.Errorf("%q became %q", data, clean)
		}
	})
}
