package ferron

import (
	"strings"

	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/importer/internal/source"
)

// maxDepth bounds the nesting of blocks, and of snippets within snippets.
const maxDepth = 64

// A directive is a statement in either of Ferron's syntaxes. A global block has no words.
type directive struct {
	at         diag.Position
	kdl        bool
	words      []word
	properties map[string]word
	hasBlock   bool
	block      []*directive
}

type word struct {
	text   string
	quoted bool
}

func (d *directive) name() string { return d.word(0) }

func (d *directive) word(i int) string {
	if i >= len(d.words) {
		return ""
	}
	return d.words[i].text
}

// A parser stops at its first mistake, as what follows one cannot be trusted.
type parser struct {
	text, rest string
	kdl        bool
	lines      source.Lines
	problems   *diag.List
	failed     bool
}

func parse(file, text string, kdl bool, problems *diag.List) []*directive {
	p := parser{text: text, rest: text, kdl: kdl, lines: source.NewLines(file, text), problems: problems}
	top := p.block(0)
	if p.rest != "" {
		p.fail(p.here(), "this } closes no block")
	}
	if p.failed {
		return nil
	}
	return top
}

func (p *parser) block(depth int) (block []*directive) {
	for p.skipSpace(); p.rest != "" && p.rest[0] != '}'; p.skipSpace() {
		if p.take("\n") || p.take(";") {
			continue
		}
		disabled := p.takeSlashdash()
		d := p.directive(depth)
		switch last := len(block) - 1; {
		case disabled:
		case len(d.words) == 0 && last >= 0 && !block[last].hasBlock && block[last].name() != "include":
			block[last].hasBlock, block[last].block = true, d.block // The brace has a line of its own.
		default:
			block = append(block, d)
		}
	}
	return block
}

func (p *parser) directive(depth int) *directive {
	d := &directive{at: p.here(), kdl: p.kdl}
	for p.skipSpace(); p.rest != "" && !strings.ContainsAny(p.rest[:1], "\n;}") && !d.hasBlock; p.skipSpace() {
		into := d
		if p.takeSlashdash() {
			into = new(directive)
		}
		if at := p.here(); !p.atPlaceholder() && p.take("{") {
			if depth >= maxDepth {
				p.fail(at, "blocks are nested too deep")
			}
			if into.hasBlock, into.block = true, p.block(depth+1); !p.take("}") {
				p.fail(at, "this { is never closed")
			}
		} else {
			p.entry(into)
		}
	}
	return d
}

func (p *parser) entry(d *directive) {
	w := p.word()
	if p.skipSpace(); p.kdl && p.take("=") {
		if p.skipSpace(); d.properties == nil {
			d.properties = map[string]word{}
		}
		d.properties[w.text] = p.word()
		return
	}
	if d.words = append(d.words, w); !w.quoted && strings.HasSuffix(w.text, ",") {
		p.take("\n") // A list of hosts goes on.
	}
}

func (p *parser) here() diag.Position { return p.lines.At(len(p.text) - len(p.rest)) }

func (p *parser) fail(at diag.Position, cause string) {
	if !p.failed {
		p.problems.Errorf(at, "%s", cause)
	}
	p.failed, p.rest = true, ""
}
