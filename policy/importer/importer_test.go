package importer

import (
	"fmt"
	"strings"
	"testing"

	"github.com/weirproject/weir/policy"
)

func TestImport(t *testing.T) {
	const good = "* { rate_limit { rate 5 } }"
	for _, c := range []struct{ product, domain, name, text, yaml, report string }{
		{"FERRON", "edge", "a.conf", good, "domain: edge", "[] <nil>"},
		{"ferron", "edge", "a.conf", "# nothing", "limits: []", "[] <nil>"},
		{"ferron", "edge", "\x1b[2J\n.conf", "include b.conf\n" + good, "# ?[2J?.conf:2", "?[2J?.conf:1:1: warning"},
		{"ferron", "edge", "a.conf", "* {", "", "a.conf:1:3: this { is never closed"},
		{"ferron", strings.Repeat("d", 300), "a.conf", good, "", "in: domain: ddd"},
		{"apache", "edge", "a.conf", good, "", `unknown product "apache"; choose from ferron`},
	} {
		yaml, problems, err := Import(c.product, c.domain, []policy.File{{Name: c.name, Data: []byte(c.text)}})
		if report := fmt.Sprint(problems, " ", err); !strings.Contains(report, c.report) ||
			!strings.Contains(string(yaml), c.yaml) || (err != nil) != (c.yaml == "") || err != nil && yaml != nil {
			t.Errorf("%+v: got %s and:\n%s", c, report, yaml)
		}
	}
}
