package monitoring

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"
)

const (
	alertsFile     = "../../deploy/prometheus/alerts.yaml"
	alertTestsFile = "../../deploy/prometheus/alerts_test.yaml"
)

type alert struct{ Alert, Expr string }

func readAlerts(t *testing.T) []alert {
	var file struct{ Groups []struct{ Rules []alert } }
	must(t, yaml.Unmarshal(read(t, alertsFile), &file))
	if len(file.Groups) != 1 || len(file.Groups[0].Rules) == 0 {
		t.Fatalf("got %v, want one group of rules", file)
	}
	return file.Groups[0].Rules
}

var selector = regexp.MustCompile(`\b(weir|process|go)_\w+({[^}]*})?`)

// seriesIn returns the metrics that a query names, each with its label matchers.
func seriesIn(query string) []string { return selector.FindAllString(query, -1) }

func (p prometheus) testAlerts(t *testing.T) {
	for _, alert := range readAlerts(t) {
		named := seriesIn(alert.Expr)
		if len(named) == 0 {
			t.Errorf("%s names none of Weir's metrics", alert.Alert)
		}
		for _, series := range named {
			if !strings.HasPrefix(series, "weir_kube_") { // Those need an API server, so test/kube reads them.
				p.awaitData(t, series)
			}
		}
	}
}

func TestPromtoolPasses(t *testing.T) {
	t.Parallel()
	for _, args := range [][]string{{"check", "rules", alertsFile}, {"test", "rules", alertTestsFile}} {
		if out, err := exec.CommandContext(t.Context(), find(t, "promtool"), args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, out)
		}
	}
}

func TestEachAlertIsTestedAndDocumented(t *testing.T) {
	t.Parallel()
	var file struct {
		Tests []struct {
			Checks []struct {
				Alertname string
				Expected  []yaml.Node `yaml:"exp_alerts"`
			} `yaml:"alert_rule_test"`
		}
	}
	must(t, yaml.Unmarshal(read(t, alertTestsFile), &file))
	firing, quiet := map[string]bool{}, map[string]bool{}
	for _, test := range file.Tests {
		for _, check := range test.Checks {
			if len(check.Expected) > 0 {
				firing[check.Alertname] = true
			} else {
				quiet[check.Alertname] = true
			}
		}
	}
	page := string(read(t, "../../docs/monitoring.md"))
	for _, alert := range readAlerts(t) {
		name := alert.Alert
		if documented := strings.Contains(page, "`"+name+"`"); !firing[name] || !quiet[name] || !documented {
			t.Errorf("%s: tested firing %t, tested quiet %t, documented %t; want all", name, firing[name], quiet[name], documented)
		}
	}
}
