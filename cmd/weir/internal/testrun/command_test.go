package testrun

import (
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const root = "../../../.."

func weirTest(t *testing.T, args ...string) (string, error) {
	t.Helper()
	var out strings.Builder
	cmd := Command()
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.SetOut(&out)
	cmd.SetArgs(args)
	err := cmd.ExecuteContext(t.Context())
	return out.String(), err
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func enterDirWith(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		must(t, os.MkdirAll(filepath.Dir(name), 0o700))
		must(t, os.WriteFile(name, []byte(text), 0o600))
	}
}

// allows is a test that expects n of three requests to pass, where two do.
func allows(name string, n int) string {
	return fmt.Sprintf("name: %q\npolicy: policies\nsteps:\n- {attributes: {a: b}, repeat: 3, expect: {allowed: %d}}\n", name, n)
}

const twoPerSecond = "{domain: d, limits: [{name: site, rate: 2/s}]}"

func TestTheProjectsScenariosPass(t *testing.T) {
	if out, err := weirTest(t, root+"/test/scenarios"); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestTheManualsExamplePasses(t *testing.T) {
	page, err := os.ReadFile(root + "/docs/testing.md")
	must(t, err)
	files := map[string]string{}
	for _, block := range regexp.MustCompile("(?ms)^```yaml\n# (\\S+)\n(.*?)^```$").FindAllStringSubmatch(string(page), -1) {
		files[block[1]] = block[2]
	}
	enterDirWith(t, files)
	if out, err := weirTest(t, "tests"); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestOutcomes(t *testing.T) {
	enterDirWith(t, map[string]string{
		"policies/p.yaml": twoPerSecond,
		"good.yaml":       "\uFEFF" + strings.ReplaceAll(allows("Two pass", 2), "\n", "\r\n"),
		"wrong.yaml":      allows("Three pass", 3),
		"typo.yaml":       strings.Replace(allows("Typo", 2), "repeat", "repaet", 1),
		"domain.yaml":     strings.Replace(allows("Domain", 3), "{attr", "{domain: e, attr", 1),
		"blank.yaml":      "# Later.\n",
	})
	for _, tc := range []struct{ args, out, err string }{
		{"-v good.yaml", "ok    Two pass\n1 passed, 0 failed\n", ""},
		{"wrong.yaml good.yaml", "FAIL  Three pass\n      wrong.yaml:4:53: allowed: got 2 of 3, want 3\n1 passed, 1 failed\n", "tests failed"},
		{"--run two wrong.yaml good.yaml policies", "1 passed, 0 failed\n", ""},
		{".", "1 passed, 1 failed, 2 could not be run\n", "could not be run"},
		{"typo.yaml", `typo.yaml:4:24: unknown field "repaet"`, "could not be run"},
		{"domain.yaml", `the policy has no domain "e"`, "could not be run"},
		{"policies/p.yaml", "holds no scenario", "could not be run"},
		{"policies", "", "found no test"},
		{"--run four good.yaml", "", `no test whose name matches "four"`},
		{"--run ( good.yaml", "", "--run: "},
		{"gone", "", "gone: no such file"},
		{"--junit gone/r.xml good.yaml", "", "--junit: "},
	} {
		out, err := weirTest(t, strings.Fields(tc.args)...)
		if !strings.Contains(out, tc.out) || (err == nil) != (tc.err == "") || !strings.Contains(fmt.Sprint(err), tc.err) ||
			errors.Is(err, ErrFailed) != (tc.err == "tests failed") {
			t.Errorf("weir test %s\n got: %q, %v\nwant: %q, %s", tc.args, out, err, tc.out, tc.err)
		}
	}
}

func TestHostileNamesStayText(t *testing.T) {
	const name = "\"><x a=']]>&amp;\n\x1b[2J"
	enterDirWith(t, map[string]string{"policies/p.yaml": twoPerSecond, "a.yaml": allows(name, 3) + "---\n" + allows("ok", 2), "b.yaml": "["})
	if out, _ := weirTest(t, "--junit", "r.xml", "."); strings.Contains(out, "\x1b") {
		t.Errorf("an escape reached the terminal: %q", out)
	}
	text, err := os.ReadFile("r.xml")
	must(t, err)
	var report junitReport
	must(t, xml.Unmarshal(text, &report))
	if report.junitCounts != (junitCounts{Tests: 3, Failures: 1, Errors: 1}) || len(report.Suites) != 2 {
		t.Fatalf("got %s", text)
	}
	// XML has no way to write an escape character.
	if c := report.Suites[0].Cases[0]; c.Name != strings.ReplaceAll(name, "\x1b", "\uFFFD") || c.Failure == nil {
		t.Errorf("got %+v", c)
	}
}
