package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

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

func TestValidateFetchesNoKeys(t *testing.T) {
	issuer := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the key set was fetched") }))
	defer issuer.Close()
	files := map[string]string{"p.yaml": "domain: d\nattributes: {consumer: {from: k, claim: sub, jwks_url: '" + issuer.URL + "'}}"}
	if out, err := runAmong(t, files, "validate --strict p.yaml"); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestStoresAreCheckedOnlyIfTheyAreNamed(t *testing.T) {
	files := map[string]string{"p.yaml": "{domain: d, limits: [{name: n, quota: 1, store: durable}]}"}
	for flag, ok := range map[string]bool{"": true, "--stores durable": true, "--stores cache": false} {
		if _, err := runAmong(t, files, "validate p.yaml "+flag); (err == nil) != ok {
			t.Errorf("validate %s gives %v", flag, err)
		}
	}
	if out, err := runAmong(t, files, "explain --policy p.yaml"); err != nil || !strings.Contains(out, "store durable") {
		t.Errorf("explain gives %v:\n%s", err, out)
	}
}
