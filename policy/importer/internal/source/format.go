package source

import (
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
