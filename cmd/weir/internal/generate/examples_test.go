package generate

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/weirproject/weir/internal/testenv"
)

const root = "../../../.."

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func TestExamplesAreWhatMakeGenerates(t *testing.T) {
	t.Parallel()
	recipes := regexp.MustCompile(`(?m)^\tbin/weir generate (.+) --policy (\S+) > (\S+)$`).FindAllStringSubmatch(read(t, root+"/Makefile"), -1)
	if len(recipes) == 0 {
		t.Fatal("the Makefile generates no example")
	}
	for _, recipe := range recipes {
		args, policy, example := strings.Fields(recipe[1]), read(t, root+"/"+recipe[2]), recipe[3]
		generated(t, policy, args...)
		want, _, err := run(withPolicy(t, policy, args...)...)
		must(t, err)
		if read(t, root+"/"+example) != want {
			t.Errorf("%s is stale; run make generate", example)
		}
	}
}

// docker-compose config needs no container engine.
func TestTheComposeFileHoldsTogether(t *testing.T) {
	t.Parallel()
	compose, err := testenv.Find("docker-compose")
	must(t, err)
	var report strings.Builder
	cmd := exec.CommandContext(t.Context(), compose, "--file", root+"/deploy/compose/compose.yaml", "config", "--format", "json")
	cmd.Stderr = &report
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %s", err, &report)
	}
	var project struct {
		Services map[string]struct {
			Command     []string
			Environment map[string]string
			Ports       []struct{ Target int }
			Volumes     []struct{ Source, Target string }
		}
	}
	must(t, json.Unmarshal(out, &project))
	envoy, weir, backend := project.Services["envoy"], project.Services["weir"], project.Services["backend"]

	if mounted := weir.Volumes[0].Target; mounted != weir.Environment["WEIR_POLICY"] {
		t.Errorf("Weir does not read the policy at %s", mounted)
	}
	want, _, err := run("envoy", "--policy", weir.Volumes[0].Source, "--listen", fmt.Sprint("0.0.0.0:", envoy.Ports[0].Target),
		"--weir", "weir"+weir.Environment["WEIR_GRPC"], "--backend", "backend:"+backend.Command[1])
	must(t, err)
	if read(t, envoy.Volumes[0].Source) != want {
		t.Errorf("Envoy's configuration does not fit the services' ports and policy, which need:\n%s", want)
	}
}
