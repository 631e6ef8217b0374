package main

import (
	"os"
	"strings"
	"testing"

	"github.com/weirproject/weir/cmd/weir/internal/remote"
)

func TestImportCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	const good = "* { rate_limit { rate 5 } }"
	for name, text := range map[string]string{"good.conf": good, "doubt.conf": "include x.conf\n" + good, "bad.conf": "* {"} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for args, want := range map[string]struct {
		status      int
		out, report string
	}{
		"Ferron --strict good.conf":      {0, "domain: ferron\n", ""},
		"ferron --domain edge good.conf": {0, "domain: edge\n", ""},
		"ferron -":                       {0, "# stdin:1:", ""},
		"ferron doubt.conf":              {0, "rate: 5/s", "doubt.conf:1:1: warning: include"},
		"ferron --strict doubt.conf":     {1, "", "--strict allows no warning"},
		"ferron good.conf bad.conf":      {1, "", "bad.conf:1:3: "},
		"ferron absent.conf":             {1, "", "absent.conf: "},
		"apache good.conf":               {1, "", "unknown product"},
		"ferron":                         {1, "", "name a product"},
	} {
		var out, report strings.Builder
		root, status := newRootCommand(), 0
		root.SetIn(strings.NewReader(good))
		root.SetOut(&out)
		root.SetErr(&report)
		root.SetArgs(strings.Fields("import " + args))
		if err := root.Execute(); err != nil {
			status = remote.ExitStatus(err)
			report.WriteString(err.Error())
		}
		holds := func(got, want string) bool { return strings.Contains(got, want) && (got == "") == (want == "") }
		if status != want.status || !holds(out.String(), want.out) || !holds(report.String(), want.report) {
			t.Errorf("%s: got status %d, output %q and report %q", args, status, &out, &report)
		}
	}
}
