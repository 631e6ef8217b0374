package source

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/weirproject/weir/policy/diag"
)

var (
	tomlStart = regexp.MustCompile(`^(\[\[?[\w"][\w."/-]*\]\]?\s*(#.*)?$|[\w."$-]+\s*=)`)
	jsonStart = regexp.MustCompile(`^\s*([{[]|/[/*])`)
)

// Documents reads a text in the format that its file's name gives, or else its first
// characters. It leaves out documents that are blank or malformed.
func Documents(file, text string, problems *diag.List) []*Node {
	before := len(*problems)
	documents := parse(file, text, problems)
	for i := before; i < len(*problems); i++ {
		if p := &(*problems)[i]; !p.Warning {
			p.Cause += pastingHint(text)
			break
		}
	}
	return documents
}

// pastingHint names what a copy from a web page leaves behind, which parsers describe badly.
func pastingHint(text string) string {
	if strings.HasPrefix(FirstLine(text), "```") {
		return "; remove the ``` lines around the text"
	}
	if before, _, found := strings.Cut(text, "\u00a0"); found {
		return fmt.Sprintf("; line %d has a no-break space, which does not count as a space", strings.Count(before, "\n")+1)
	}
	return ""
}

func parse(file, text string, problems *diag.List) []*Node {
	var document *Node
	switch extension := strings.ToLower(filepath.Ext(file)); {
	case extension == ".yaml" || extension == ".yml":
		return YAML(file, text, problems)
	case extension == ".toml" || extension != ".json" && tomlStart.MatchString(FirstLine(text)):
		document = TOML(file, text, problems)
	case jsonStart.MatchString(text):
		document = JSON(file, text, problems)
	default:
		return YAML(file, text, problems)
	}
	if document == nil {
		return nil
	}
	return []*Node{document}
}

// IsBlank reports whether a line holds nothing but a comment.
func IsBlank(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line[0] == '#' || strings.HasPrefix(line, "//")
}

// FirstLine returns the first line that is not blank, trimmed.
func FirstLine(text string) string {
	for line := range strings.Lines(text) {
		if !IsBlank(line) {
			return strings.TrimSpace(line)
		}
	}
	return ""
}
