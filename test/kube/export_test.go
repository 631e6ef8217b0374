package kube

import (
	"bytes"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"k8s.io/client-go/util/jsonpath"
)

// testExport follows the docs from resources to a proxy's configuration, with kubectl's own JSONPath.
func (c *cluster) testExport(t *testing.T) {
	c.install(t, "export", "customResources: {namespaces: [export]}")
	c.start(t, "export")
	c.put(t, "export/a", "{domain: shop, limits: [{name: a, per: [header.x-a], rate: 1/s}]}")
	c.put(t, "export/b", "{domain: shop, limits: [{name: b, per: [header.x-b], rate: 1/s}]}")
	c.put(t, "export/broken", "{domain: shop, limits: [{name: c, rate: fast}]}")
	c.awaitStatus(t, "export/a", "Accepted/Current")
	c.awaitStatus(t, "export/b", "Accepted/Current")
	c.awaitStatus(t, "export/broken", "Invalid/NoGoodVersion")

	_, template, _ := strings.Cut(readFile(t, "../../docs/kubernetes.md"), "-o jsonpath='")
	template, _, _ = strings.Cut(template, "'")
	printer := jsonpath.New("docs").AllowMissingKeys(true)
	must(t, printer.Parse(template))
	var specs bytes.Buffer
	must(t, printer.Execute(&specs, ask[map[string]any](t, c, http.MethodGet, group+"/namespaces/export/ratelimitpolicies", "")))
	path := filepath.Join(t.TempDir(), "accepted.yaml")
	must(t, os.WriteFile(path, specs.Bytes(), 0o600))

	out, err := exec.CommandContext(t.Context(), c.binary, "generate", "istio", "--policy", path, "--domain", "shop").CombinedOutput()
	if err != nil || !bytes.Contains(out, []byte("header_name: x-a")) || !bytes.Contains(out, []byte("header_name: x-b")) {
		t.Errorf("got %v, want both resources' headers in:\n%s", err, out)
	}
}
