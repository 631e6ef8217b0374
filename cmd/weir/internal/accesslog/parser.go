package accesslog

import (
	"errors"
	"strings"
)

// A parser reads lines of any format.
type parser struct {
	times timeParser
	json  jsonLine
}

func (p *parser) parse(line string, e *Entry) error {
	err := p.parseBare(line, e)
	if errors.Is(err, errNoRequest) || errors.Is(err, errNoTime) {
		if inner := p.json.values[wrappedRole]; inner != "" {
			e.Attributes = e.Attributes[:0]
			return p.parseBare(strings.TrimSpace(inner), e)
		}
	}
	return err
}

// parseBare reads a line that is not wrapped in a collector's JSON.
func (p *parser) parseBare(line string, e *Entry) error {
	switch line = withoutPrefix(line); {
	case strings.HasPrefix(line, "{"):
		return p.parseJSON(line, e)
	case startsLikeEnvoy(line):
		return p.parseEnvoy(line, e)
	}
	return p.parseCommon(line, e)
}

func startsLikeEnvoy(text string) bool {
	const start = "[2006-01-02T"
	return len(text) > len(start) && text[0] == '[' && text[5] == '-' && text[8] == '-' && text[11] == 'T'
}

// withoutPrefix drops what Compose, kubectl or syslog put before a line in JSON or
// Envoy's format. The common format finds its own start.
func withoutPrefix(line string) string {
	quote := strings.IndexByte(line, '"')
	head := strings.TrimRight(line[:max(quote, 0)], " ")
	if strings.HasSuffix(head, "{") {
		return line[len(head)-1:]
	}
	if open := strings.LastIndexByte(head, '['); open >= 0 && startsLikeEnvoy(head[open:]) && !strings.Contains(head[:open], " - ") {
		return line[open:]
	}
	return line
}
