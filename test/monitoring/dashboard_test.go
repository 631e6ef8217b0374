package monitoring

import (
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
)

type dashboard struct {
	Templating struct {
		List []struct{ Name, Type, Query string }
	}
	Annotations struct{ List []target }
	Panels      []struct {
		Title, Type string
		Datasource  struct{ UID string }
		Targets     []target
	}
}

type target struct{ Expr, LegendFormat string }

var (
	labelValues = regexp.MustCompile(`^label_values\((.+), (\w+)\)$`)
	legendLabel = regexp.MustCompile(`{{(\w+)}}`)
)

func (p prometheus) testDashboard(t *testing.T) {
	var d dashboard
	must(t, json.Unmarshal(read(t, "../../deploy/grafana/weir.json"), &d))
	expand := p.chooseVariables(t, &d)

	targets := d.Annotations.List
	for _, panel := range d.Panels {
		if panel.Type != "row" && (len(panel.Targets) == 0 || panel.Datasource.UID != "${datasource}") {
			t.Errorf("panel %q does not query the chosen data source", panel.Title)
		}
		targets = append(targets, panel.Targets...)
	}
	for _, target := range targets {
		for _, series := range seriesIn(target.Expr) {
			if !strings.Contains(series, `job=~"$job"`) {
				t.Errorf("%s ignores the chosen job", series)
			}
		}
		first := p.awaitData(t, expand.Replace(target.Expr))[0]
		for _, label := range legendLabel.FindAllStringSubmatch(target.LegendFormat, -1) {
			if first.Metric[label[1]] == "" {
				t.Errorf("%s has no label for its legend's %s", target.Expr, label[0])
			}
		}
	}
}

// chooseVariables looks up the dashboard's variables as Grafana does, each after the last.
func (p prometheus) chooseVariables(t *testing.T, d *dashboard) *strings.Replacer {
	chosen := []string{"$__rate_interval", "5m", "$__range", "1h"}
	want := map[string][]string{"job": {job}, "domain": {"shop"}}
	for _, variable := range d.Templating.List {
		if variable.Type == "datasource" {
			continue
		}
		parts := labelValues.FindStringSubmatch(strings.NewReplacer(chosen...).Replace(variable.Query))
		if parts == nil {
			t.Fatalf("variable %s: got %s, want label_values", variable.Name, variable.Query)
		}
		values := get[[]string](t, p, "label/"+parts[2]+"/values", url.Values{"match[]": {parts[1]}})
		if len(values) == 0 || !slices.Equal(values, want[variable.Name]) {
			t.Fatalf("variable %s: got %q, want %q", variable.Name, values, want[variable.Name])
		}
		chosen = append(chosen, "$"+variable.Name, values[0])
	}
	return strings.NewReplacer(chosen...)
}
