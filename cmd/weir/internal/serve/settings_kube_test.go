package serve

import (
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

func loadKubeSettings(t *testing.T, args ...string) (kubeSettings, error) {
	t.Helper()
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	addSettingsFlags(flags)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	s, err := loadSettings(flags, false)
	return s.Kube, err
}

func TestKubeNeedsNoPolicyFile(t *testing.T) {
	t.Setenv("WEIR_KUBE", "true")
	t.Setenv("WEIR_KUBE_NAMESPACE", "red,blue")
	if k, err := loadKubeSettings(t); err != nil || !k.Enabled || !slices.Equal(k.Namespaces, []string{"red", "blue"}) {
		t.Errorf("got %+v and %v", k, err)
	}
}

func TestKubeMistakesNameTheirSetting(t *testing.T) {
	for args, want := range map[string]string{
		"--policy=p --kube-namespace=red":    "setting kube: it is off",
		"--kube --kube-namespace=Red":        `setting kube-namespace: "Red"`,
		"--kube --kube-allow-domain=shop":    "setting kube-allow-domain: entry 1",
		"--kube --kube-allow-store=red=*-eu": "setting kube-allow-store: entry 1",
	} {
		if _, err := loadKubeSettings(t, strings.Fields(args)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
