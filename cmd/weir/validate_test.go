package main

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// runAmong runs a command line in a directory that holds the given files.
func runAmong(t *testing.T, files map[string]string, line string) (string, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var out strings.Builder
	root := newRootCommand()
	root.SetOut(&out)
	root.SetArgs(strings.Fields(line))
	err := root.Execute()
	return out.String(), err
}

func TestValidate(t *testing.T) {
	files := map[string]string{
		"good.yaml":  "domain: a\nlimits: [{name: l, rate: 1/s}]",
		"tree.yaml":  "domain: b\ndescriptors: [{key: k}]",
		"bad.yaml":   "domain: c\nlimits:\n  - {name: l, rtae: 1/s}\n  - {name: m, rate: 5}",
		"doubt.yaml": "domain: d\nlimits: [{name: l, rate: 1/s, match: {path: /*}}]",
	}
	const warning = "doubt.yaml:2:45: warning: the * in \"/*\" is not a wildcard; use prefix or regex\n"
	for args, want := range map[string]struct{ out, err string }{
		"good.yaml tree.yaml": {"valid: 2 domains in 2 files\n", "<nil>"},
		"doubt.yaml":          {warning + "valid: 1 domain in 1 file\n", "<nil>"},
		"--strict doubt.yaml": {warning, "not valid: 0 mistakes, 1 warning"},
		"doubt.yaml bad.yaml": {
			"bad.yaml:3:15: unknown field \"rtae\" in a limit; did you mean \"rate\"?\n" +
				"bad.yaml:4:21: rate \"5\" needs a period, as in \"5/s\"\n" + warning,
			"not valid: 2 mistakes, 1 warning",
		},
		"absent.yaml": {"", "absent.yaml: "},
		"":            {"", "name a policy file"},
	} {
		if out, err := runAmong(t, files, "validate "+args); out != want.out || !strings.HasPrefix(fmt.Sprint(err), want.err) {
			t.Errorf("validate %s prints %q and gives %v, want %q and %s", args, out, err, want.out, want.err)
		}
	}
}
