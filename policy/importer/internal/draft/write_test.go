package draft

import (
	"testing"
	"time"
)

func TestYAML(t *testing.T) {
	p := Policy{
		Notes:      []string{"one\nlimits: []"},
		Attributes: []Attribute{{Name: "consumer", From: Texts{"header.x-key"}, Secret: true}},
		APIs:       []API{{Name: "007", Match: Match{"host": {Values: Texts{"a", "b"}}, "path": {Prefix: Texts{"/a"}}}}},
		Plans: []Plan{{Name: "free", Comment: "a.yaml:1", Limits: []Limit{
			{Comment: "a.yaml:2", Name: "x\x1b", Endpoint: &Endpoint{Method: "GET", Path: "/{id}"}, Per: Per(), Rate: Rate(5, time.Minute)},
		}}},
	}
	const want = `# one?limits: []
domain: shop

attributes:
  consumer: {from: header.x-key, secret: true}

apis:
  - {name: "007", match: {host: [a, b], path: {prefix: /a}}}

plans:
  # a.yaml:1
  free:
    limits:
      # a.yaml:2
      - {name: "x\e", endpoint: 'GET /{id}', per: [], rate: 5/m}
`
	if got, err := p.YAML("shop"); err != nil || string(got) != want {
		t.Errorf("got %v and\n%s", err, got)
	}
}
