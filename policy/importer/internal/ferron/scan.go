package ferron

import (
	"regexp"
	"strings"
	"unicode"
)

var (
	placeholder = regexp.MustCompile(`\{\{ *([\w.-]+) *\}\}`)
	confWord    = regexp.MustCompile(`^(?:\{\{ *[\w.-]+ *\}\}|[^\s{};"])+`)
	kdlWord     = regexp.MustCompile(`^(?:[^\s{};"=/\\]|/[^\s{};"=/\\*-])+`)
	kdlType     = regexp.MustCompile(`^\([^()\n]*\)`)
	rawOpening  = regexp.MustCompile(`^(?:r#*|#+)"`)
	opensName   = regexp.MustCompile(`^` + placeholder.String())
)

func (p *parser) take(prefix string) (taken bool) {
	p.rest, taken = strings.CutPrefix(p.rest, prefix)
	return taken
}

func (p *parser) takeMatch(re *regexp.Regexp) string {
	match := re.FindString(p.rest)
	p.take(match)
	return match
}

// takeSlashdash takes KDL's mark that comments out whatever comes next.
func (p *parser) takeSlashdash() bool {
	if !p.kdl || !p.take("/-") {
		return false
	}
	p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace)
	return true
}

func (p *parser) atPlaceholder() bool { return !p.kdl && opensName.MatchString(p.rest) }

// skipSpace skips spaces, comments and continuations, and stops at the end of a line.
func (p *parser) skipSpace() {
	for continued := false; ; {
		p.rest = strings.TrimLeftFunc(p.rest, func(r rune) bool { return r != '\n' && unicode.IsSpace(r) })
		switch {
		case p.kdl && p.take("//"), !p.kdl && p.take("#"):
			line, _, _ := strings.Cut(p.rest, "\n")
			p.take(line)
		case p.kdl && strings.HasPrefix(p.rest, "/*"):
			p.skipBlockComment()
		case p.kdl && p.take(`\`), p.take(`\ `):
			continued = true
		case p.take("\\\n"), continued && p.take("\n"):
			continued = false
		default:
			return
		}
	}
}

func (p *parser) skipBlockComment() {
	at := p.here()
	for open := 0; p.rest != ""; {
		switch {
		case p.take("/*"):
			open++
		case p.take("*/"):
			if open--; open == 0 {
				return
			}
		default:
			p.rest = p.rest[1:]
		}
	}
	p.fail(at, "this comment is never closed")
}

func (p *parser) word() word {
	bare := confWord
	if p.kdl {
		bare = kdlWord
		p.takeMatch(kdlType)
	}
	if opening := p.takeMatch(rawOpening); opening != "" {
		return p.verbatim(`"` + strings.Trim(opening, `r"`))
	}
	switch {
	case p.kdl && p.take(`"""`):
		return p.verbatim(`"""`)
	case p.take(`"`):
		return p.quoted()
	}
	text := p.takeMatch(bare)
	if text == "" {
		p.fail(p.here(), "expected a name or a value")
	}
	return word{text: text}
}

func (p *parser) verbatim(closing string) word {
	text, rest, closed := strings.Cut(p.rest, closing)
	if !closed {
		p.fail(p.here(), "this string is never closed")
	}
	p.rest = rest
	return word{text, true}
}

// quoted keeps the backslash of an escape that it does not know, for a regex's sake.
func (p *parser) quoted() word {
	at := p.here()
	var text strings.Builder
	for p.rest != "" {
		c := p.rest[0]
		if p.rest = p.rest[1:]; c == '"' {
			return word{text.String(), true}
		}
		if c == '\\' && p.rest != "" {
			if i := strings.IndexByte(`nrt"\`, p.rest[0]); i >= 0 {
				c, p.rest = "\n\r\t\"\\"[i], p.rest[1:]
			}
		}
		text.WriteByte(c)
	}
	p.fail(at, "this string is never closed")
	return word{}
}
