package ferron

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
)

// maxExpression is the longest that a policy's expression may be.
const maxExpression = 8 << 10

// variables maps the names of Ferron 3, and the placeholders of Ferron 2, to attributes.
var variables = map[string]string{
	"request.method": "method", "request.uri.path": "path", "request.host": "host", "remote.ip": "remote_address",
	"{method}": "method", "{path}": "path", "{client_ip}": "remote_address", "{client_ip_canonical}": "remote_address",
}

var (
	memberVariable = regexp.MustCompile(`^(?:request\.(?:uri\.)?(header|query)\.([\w.-]+)|\{(header):([\w.-]+)\})$`)
	confVariable   = regexp.MustCompile(`^[A-Za-z_][\w-]*(\.[\w-]+)+$`)
	kdlPlaceholder = regexp.MustCompile(`\{[a-z_]+(:[^{}]*)?\}`)
	kdlOperators   = map[string]string{"is_equal": "==", "is_not_equal": "!=", "is_regex": "~", "is_not_regex": "!~"}
)

// matchers are the conditions that a block defines, and those that it inherits.
type matchers struct {
	byName map[string]*matcher
	outer  *matchers
}

type matcher struct {
	definition *directive
	read       bool
	terms      []term
	obstacle   string
}

func define(block []*directive, outer *matchers) *matchers {
	ms := &matchers{map[string]*matcher{}, outer}
	for _, d := range block {
		if d.name() == "match" || d.name() == "condition" {
			ms.byName[d.word(1)] = &matcher{definition: d}
		}
	}
	return ms
}

func (ms *matchers) find(name string) *matcher {
	for ; ms != nil; ms = ms.outer {
		if m := ms.byName[name]; m != nil {
			m.readTerms()
			return m
		}
	}
	return &matcher{obstacle: fmt.Sprintf("condition %.64q is not in the given files", name)}
}

func (m *matcher) readTerms() {
	if m.read {
		return
	}
	m.read = true
	for _, line := range m.definition.block {
		t, err := readTerm(line)
		if err == nil && len(allOf(m.terms))+len(t.cel()) > maxExpression {
			err = errors.New("the condition is too long")
		}
		if err != nil {
			m.obstacle = fmt.Sprintf("at %s, %v", line.at, err)
			return
		}
		m.terms = append(m.terms, t)
	}
}

func (im *importer) enterCondition(d *directive, s scope) scope {
	if len(d.words) != 2 || !d.hasBlock {
		im.problems.Errorf(d.at, "%s takes one name and a block", d.name())
	}
	m := s.matchers.find(d.word(1))
	if len(s.conditions) > maxDepth {
		s.obstacle = cmp.Or(s.obstacle, "its conditions are too many")
	}
	if s.obstacle = cmp.Or(s.obstacle, m.obstacle); s.obstacle != "" {
		return s
	}
	terms, name := m.terms, d.word(1)
	if d.name() == "if_not" {
		terms, name = []term{not(terms)}, "not "+name
	}
	s.conditions, s.conditionNames = slices.Concat(s.conditions, terms), append(slices.Clip(s.conditionNames), name)
	s.depth++
	return s
}

func readTerm(d *directive) (term, error) {
	switch name := d.name(); {
	case d.kdl && slices.Contains([]string{"is_remote_ip", "is_not_remote_ip", "is_forwarded_for", "is_not_forwarded_for"}, name) && len(d.words) > 1:
		var addresses []string
		for _, w := range d.words[1:] {
			addresses = append(addresses, w.text)
		}
		t := oneOf("remote_address", addresses)
		t.negated = strings.HasPrefix(name, "is_not_")
		return t, nil
	case d.kdl && kdlOperators[name] == "":
		return term{}, fmt.Errorf("%.64q has no counterpart", name)
	case len(d.words) != 3:
		return term{}, errors.New("expected two values and an operator, with spaces between")
	}
	first, operator := d.words[0], d.word(1)
	if d.kdl {
		first, operator = d.words[1], kdlOperators[d.name()]
	}
	left, leftErr := readOperand(first, d.kdl)
	right, rightErr := readOperand(d.words[2], d.kdl)
	if err := cmp.Or(leftErr, rightErr); err != nil {
		return term{}, err
	}
	if fold, set := d.properties["case_insensitive"]; set && !isFalse(fold.text) && strings.HasSuffix(operator, "~") {
		right.text = "(?i)" + right.text
	}
	t, err := compare(left, operator, right)
	t.negated = strings.HasPrefix(operator, "!")
	return t, err
}

// An operand is an attribute, or else a text.
type operand struct{ attribute, text string }

func (o operand) cel() string { return cmp.Or(inCEL(o.attribute), draft.Quote(o.text)) }

// readOperand leaves {{env.NAME}} unread, as a condition is where a secret would be.
func readOperand(w word, kdl bool) (operand, error) {
	name, isVariable := w.text, kdlPlaceholder.MatchString(w.text)
	if !kdl {
		isVariable = !w.quoted && confVariable.MatchString(name) || placeholder.MatchString(name)
		if opensName.FindString(name) == name {
			name = strings.Trim(name, "{ }")
		}
	}
	switch m := memberVariable.FindStringSubmatch(name); {
	case !isVariable:
		return operand{text: w.text}, nil
	case variables[name] != "":
		return operand{attribute: variables[name]}, nil
	case m == nil:
		return operand{}, fmt.Errorf("%.64q is not something that Weir sees", name)
	case m[1] == "query":
		return operand{attribute: "query." + m[2]}, nil
	default:
		return operand{attribute: "header." + strings.ToLower(strings.ReplaceAll(m[2], "_", "-")+m[4])}, nil
	}
}

// compare returns the term for an operator, without its negation.
func compare(left operand, operator string, right operand) (term, error) {
	simple := left.attribute != "" && right.attribute == ""
	switch operator {
	case "==", "!=":
		if simple {
			return oneOf(left.attribute, []string{right.text}), nil
		}
		return term{expression: left.cel() + " == " + right.cel()}, nil
	case "~", "!~":
		re, err := regexp.Compile(right.text)
		if err != nil || !simple {
			return term{}, errors.New("the test is not of a variable against a regex in RE2's syntax")
		}
		t := fitsRegex(left.attribute, right.text)
		if re.MatchString("") {
			t.attribute = "" // An absent attribute fits no test, but is empty in CEL.
		}
		return t, nil
	case "in":
		if simple {
			items := strings.Split(right.text, ",")
			for i := range items {
				items[i] = strings.TrimSpace(items[i])
			}
			return oneOf(left.attribute, items), nil
		}
		if left.attribute != "" || right.attribute == "" {
			return term{}, errors.New("in needs one variable and one text")
		}
		item := regexp.QuoteMeta(left.text)
		if right.attribute == "header.accept-language" {
			item = "(?i:" + item + ")([-;][^,]*)?"
		}
		return fitsRegex(right.attribute, `(^|,)\s*`+item+`\s*(,|$)`), nil
	}
	return term{}, fmt.Errorf("%.64q is not an operator", operator)
}
