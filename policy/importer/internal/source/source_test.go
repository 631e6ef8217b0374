package source

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/weirproject/weir/policy/diag"
)

func TestTextAsSaved(t *testing.T) {
	for _, saved := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		data, err := saved.NewEncoder().Bytes([]byte("a\r\né\rc\n"))
		if got := (File{Data: data}).Text(); err != nil || got != "a\né\nc\n" {
			t.Errorf("%v: got %q, %v", saved, got, err)
		}
	}
	if got := (File{Data: []byte("caf\xe9")}).Text(); got != "caf\uFFFD" {
		t.Errorf("Latin-1 gives %q", got)
	}
}

func TestJSONProblems(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "[]",
		strings.Repeat("// note\n", 5000):      "[]",
		"[1,\n2,]":                             "[f:2:2: warning: a trailing comma",
		"{\n\"a\" 1}":                          "[f:2:5: invalid JSON",
		`"` + strings.Repeat("[", 20000) + `"`: "[]",
		strings.Repeat(`["\"]",`, 20000):       "nested more than",
		strings.Repeat("[/*]*/", 20000):        "nested more than",
		strings.Repeat("[//]\n", 20000):        "nested more than",
	} {
		var problems diag.List
		if JSON("f", text, &problems); !strings.Contains(fmt.Sprint(problems), want) {
			t.Errorf("%.20q: got %v, want %s", text, problems, want)
		}
	}
}

func TestDeepTOMLIsRefused(t *testing.T) {
	dotted := "{" + strings.Repeat("a.", maxNesting/2) + "a = ["
	for text, want := range map[string]string{
		"# \"\na = " + strings.Repeat("[", maxBrackets+1):            "opening brackets",
		"a = " + strings.Repeat(dotted, 3) + strings.Repeat("]}", 3): "too deep",
	} {
		var problems diag.List
		if TOML("f", text, &problems); !strings.Contains(fmt.Sprint(problems), want) {
			t.Errorf("%.20q: got %v, want %s", text, problems, want)
		}
	}
}

func TestOnlyThousandsHaveCommas(t *testing.T) {
	for text, want := range map[string]float64{"10,000": 10_000, "1,234,567": 1_234_567, "0,500": -1, "1,5": -1} {
		var problems diag.List
		if got := (&Node{Value: text}).Number(-1, &problems); got != want || (want < 0) != (problems != nil) {
			t.Errorf("%s: got %v and %v", text, got, problems)
		}
	}
}

func TestPastedTextNamesTheCause(t *testing.T) {
	for text, want := range map[string]string{"```json\n{}\n```": "remove the ```", "a = 1\nb =\u00a02": "line 2 has a no-break space"} {
		var problems diag.List
		if Documents("f", text, &problems); !strings.Contains(fmt.Sprint(problems), want) {
			t.Errorf("%q: got %v, want %s", text, problems, want)
		}
	}
}

func TestNode(t *testing.T) {
	var problems diag.List
	top := JSON("f", `{"rate": "1_000", "RATE": 2, "none": null,
"In": {"on": "Yes", "list": ["\u00e9", 2]}, "huge": 9223372036854775808}`, &problems)
	got := fmt.Sprintln(top.Get("rate").Number(0, &problems), top.Get("none").Number(7, &problems),
		top.Get("in", "on").Bool(false, &problems), top.Get("absent", "on").Bool(true, &problems),
		top.Get("in", "list").Items()[0].Text(), len(top.Get("rate").Items()), top.Get("in").At, problems)
	if want := "1000 7 true true é 1 f:2:1 []\n"; got != want {
		t.Errorf("got %swant %s", got, want)
	}
	top.Get("huge").Number(0, &problems)
	top.Get("in").Number(0, &problems)
	if top.Get("rate").Bool(false, &problems); len(problems) != 3 {
		t.Errorf("want 3 mistakes, got %v", problems)
	}
}

func TestYAMLMergesAndSkipsBlanks(t *testing.T) {
	var problems diag.List
	documents := YAML("f", "# note\n---\n---\nbase: &b {x: 1, y: 2}\nown: {<<: *b, y: 007}\n", &problems)
	if len(documents) != 1 || len(problems) > 0 {
		t.Fatalf("got %d documents and %v", len(documents), problems)
	}
	if own := documents[0].Get("own"); own.Get("x").Text() != "1" || own.Get("y").Text() != "007" || own.At.Line != 5 {
		t.Errorf("got %+v", own)
	}
}

func FuzzJSON(f *testing.F) {
	for _, seed := range []string{"", "/*", "/", `"\`, `{"a": [1, null,], /* b */ "c": "\ud800"}`, "\xff\xfe{\x00}\x00", "1 2"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var problems diag.List
		if top := JSON("f", File{Data: data}.Text(), &problems); top != nil && (problems.Err() != nil || top.At.Line < 1) {
			t.Errorf("got %+v with %v", top, problems)
		}
	})
}

func FuzzTOML(f *testing.F) {
	for _, seed := range []string{"", "[a.b]\nc = 1_0", "[[a]]\nb = [{c = 'd'}, []]\n[a.e]", "a = 1\na.b = 2", "a = \"\"\"\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var problems diag.List
		if top := TOML("f", text, &problems); top != nil && (problems.Err() != nil || top.Kind != Map) {
			t.Errorf("got %+v with %v", top, problems)
		}
	})
}
