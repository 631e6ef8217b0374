package serve

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weirproject/weir/server"
)

func TestAdminTokensComeFromVariablesFlagsAndFiles(t *testing.T) {
	file := filepath.Join(t.TempDir(), "tokens")
	if err := os.WriteFile(file, []byte("\uFEFF# support\r\ndesk:c+/=\r\n\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("WEIR_ADMIN_TOKEN", "ops:a, b")
	s, err := settingsFrom(t, "policy: p.yaml", "--admin-read-token-file", file, "--admin-read-subject", "CN=desk,O=Shop")
	want := server.AdminAccess{
		Tokens:           []server.AdminToken{{Name: "ops", Secret: "a"}, {Secret: "b"}, {Name: "desk", Secret: "c+/=", ReadOnly: true}},
		ReadOnlySubjects: []string{"CN=desk,O=Shop"},
	}
	if diff := cmp.Diff(want, s.adminAccess); diff != "" || err != nil {
		t.Errorf("error %v (-want +got):\n%s", err, diff)
	}
}

func TestABadAdminTokenStopsTheStartUnquoted(t *testing.T) {
	for _, arg := range []string{"--admin-token=", "--admin-token=ops:", "--admin-read-token=hush hush", "--admin-token-file=" + os.DevNull} {
		if _, err := settingsFrom(t, "policy: p.yaml", arg); err == nil || !strings.Contains(err.Error(), "setting admin-") || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s gives %v", arg, err)
		}
	}
}
