package policy_test

import (
	"encoding/binary"
	"reflect"
	"strings"
	"testing"

	"github.com/weirproject/weir/policy"
)

func inBlock(fields string) string {
	return "domain: d\nlimits:\n  - name: a\n    " + strings.ReplaceAll(fields, "; ", "\n    ") + "\n"
}

func inFlow(fields string) string {
	return "domain: d\nlimits: [{name: a, " + strings.ReplaceAll(fields, "; ", ", ") + "}]\n"
}

func expectSameLimit(t *testing.T, clean string, texts ...string) {
	t.Helper()
	got, want := resolve(onlyDomain(t, texts...), ""), resolve(onlyDomain(t, clean), "")
	if len(got.Hits) != 1 || !reflect.DeepEqual(got.Hits, want.Hits) {
		t.Errorf("%q differs from %q", texts, clean)
	}
}

func TestSpellingsOfOneLimit(t *testing.T) {
	for clean, spellings := range map[string][]string{
		"rate: 100/m": {
			"rate: 100 / min", "rate: 100/minute", "rate: 100 per minute", "rate: 100 PER Minute", "rate: 100/MIN",
			"rate: 100\u00a0per\tminute", `rate: " 100/mins "`, "rate: 100 per 1 minute", "rate: 1E2/60S", "Rate: 100/m",
		},
		"rate: 1/2s":             {"rate: 0.500/s", "rate: .5/s"},
		"quota: 10000/month":     {"quota: 10,000/month", "quota: 10,000 per month", "quota: 10_000/Mo", `QUOTA: "10,000 / MONTH"`},
		"quota: 1000000":         {"quota: 1,000,000", `quota: "1000000"`, "quota: 1,000,000; enabled: On"},
		"rate: 1/s; burst: 2000": {"rate: 1/s; burst: 2,000", `rate: 1/s; burst: "2000"`, "burst: 2,000; rate: 1/S"},
		"rate: 1/s; algorithm: sliding_log; block_for: 15m; shadow: true": {
			`rate: 1/s; algorithm: Sliding_Log; block_for: 15 Minutes; shadow: "TRUE"`,
		},
	} {
		for _, fields := range spellings {
			expectSameLimit(t, inBlock(clean), inBlock(fields))
			expectSameLimit(t, inBlock(clean), inFlow(fields))
		}
	}
}

func TestJSONAsPeopleSaveIt(t *testing.T) {
	const (
		clean = "domain: d\nlimits: [{name: 'a//b/*\"😀', rate: 5/s}]"
		saved = "// Ours.\n\t{\n\t\"$schema\": \"x\", /* a \"b\n*/ \"domain\":\t\"d\", // it's\n" +
			"\t\"limits\": [{\"name\": \"a//b/*\\\"\\ud83d\\ude00\", \"rate\": \"5/s\",},],\n}\n\t// End."
	)
	expectSameLimit(t, clean, saved)
	expectSameLimit(t, clean, "\uFEFF"+strings.ReplaceAll(saved, "\n", "\r\n"))
	expectSameLimit(t, clean, inUTF16(binary.LittleEndian, "\uFEFF"+saved))
	expectSameLimit(t, inBlock("rate: 5/s"), `{"domain": d, limits: [{name: a, rate: 5/s, unless: {url: http://a}}]}`)
}

func TestBlankFilesAddNothing(t *testing.T) {
	clean := inBlock("rate: 5/s")
	for _, blank := range []string{"", " \r\n", "\t\n", "\uFEFF", "\xff\xfe", "# Later.", "---\n...\n", "// Later.", "/* Later. */\n"} {
		expectSameLimit(t, clean, blank, clean)
	}
	expectSameLimit(t, clean, "\uFEFF# Joined.\n---\n\uFEFF"+clean)
}

func TestUnclearSpellingsNameTheirCause(t *testing.T) {
	for text, want := range map[string]string{
		inBlock("rate: 1/M"):               "minutes or months",
		inFlow("rate: 1/s; block_for: 5M"): "minutes or months",
		inBlock("rate: 1.000/s"):           "thousands or a fraction; write 1000",
		inBlock("quota: 1.000.000"):        "write 1000000",
		inBlock("rate: 10k/s"):             "no suffix",
		inBlock("rate: 10 req/s"):          "no suffix",
		inBlock("rate: 1,5/s"):             "fraction with a dot",
		inBlock("rate: 10 000/s"):          "digits together",
		inFlow("rate: 1,5/s"):              "a comma inside { }",
		inFlow("rate: 1/s; Rate: 2/s"):     "already set",
		"domain: d\nlimits:\n\t- name: a":  "spaces, not tabs",
		"domain:\u00a0d\nlimits: []":       "line 1 has a no-break space",
		"```yaml\ndomain: d\n```":          "Markdown",
		"domain: caf\xe9s # Latin-1\n":     "save the file as UTF-8",
	} {
		if _, problems := compileTexts(text); problems.Err() == nil || !strings.Contains(problems.Err().Error(), want) {
			t.Errorf("%q: got %v, want %q", text, problems, want)
		}
	}
}

func TestCommentsInJSONKeepPositions(t *testing.T) {
	text := "/* é\n */ {\"domain\": \"d\", // x\n\t/* é */ \"limit\": []}"
	_, problems := policy.Compile([]policy.File{{Name: "p.json", Data: []byte(text)}}, policy.Options{})
	if len(problems) != 1 || problems[0].Position.String() != "p.json:3:10" {
		t.Errorf("got %v, want one mistake at p.json:3:10", problems)
	}
}
