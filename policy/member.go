package policy

import (
	"encoding/json"
	"fmt"

	"github.com/weirproject/weir/internal/roster"
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/internal/spec"
	"github.com/weirproject/weir/policy/internal/yamldoc"
)

// The bounds of a member.
const (
	maxMemberItems = 100
	maxTermsSize   = 64 << 10
)

// WithRosters returns a set whose domains also know the members of rs, present and
// future. A member wins over a file's consumer of the same name.
func (s *Set) WithRosters(rs *roster.Rosters) *Set {
	joined := *s
	joined.native = make(map[string]*Domain, len(s.native))
	for name, d := range s.native {
		domain := *d
		domain.consumers.roster = rs.Of(name)
		joined.native[name] = &domain
	}
	return &joined
}

// NewMember checks a consumer as one in a file is checked, and hashes its keys. Each
// problem has the field that it concerns, such as limits[0], as its File. Keys that
// other members hold are left to the caller, who must settle them among replicas.
func (d *Domain) NewMember(name string, keys []string, terms roster.Terms) (roster.Member, diag.List) {
	var problems diag.List
	for field, n := range map[string]int{"keys": len(keys), "plans": len(terms.Plans), "limits": len(terms.Limits)} {
		if n > maxMemberItems {
			problems.Errorf(diag.Position{File: field}, "a consumer may have at most %d, found %d", maxMemberItems, n)
		}
	}
	text, err := json.Marshal(terms)
	if err != nil || len(text) > maxTermsSize {
		problems.Errorf(diag.Position{File: "limits"}, "plans and limits must be JSON of at most %d KiB", maxTermsSize>>10)
	}
	if problems != nil {
		return roster.Member{}, problems.Sorted()
	}
	m := roster.Member{Name: readText("id", name, spec.ParseName, &problems).Text, Terms: string(text)}
	for i, key := range keys {
		hash := readText(item("keys", i), key, spec.ParseKey, &problems).Hash
		m.Keys += string(hash[:])
	}
	for i, plan := range terms.Plans {
		readText(item("plans", i), plan, spec.ParseName, &problems)
	}
	d.checkKeys(m, &problems)
	return m, append(problems, d.compileTerms(m.Terms).problems...).Sorted()
}

// ProblemsOf tells, as [Domain.NewMember] does, what the policy has against a member
// that an earlier one accepted. Plans and limits with mistakes do not apply.
func (d *Domain) ProblemsOf(m roster.Member) diag.List {
	var problems diag.List
	d.checkKeys(m, &problems)
	terms := d.consumers.roster.Named(m.Name).Terms
	if terms == nil || terms.Text != m.Terms {
		terms = &roster.SharedTerms{Text: m.Terms}
	}
	return append(problems, d.compiled(terms).problems...).Sorted()
}

func (d *Domain) checkKeys(m roster.Member, problems *diag.List) {
	for i, hash := range m.Hashes() {
		other := d.consumers.byKey[hash]
		if other != nil && other.name != m.Name && d.consumers.roster.Named(other.name).Terms == nil {
			problems.Errorf(diag.Position{File: item("keys", i)}, "this key already belongs to consumer %q at %s", other.name, other.at)
		}
	}
}

func item(field string, i int) string { return fmt.Sprintf("%s[%d]", field, i) }

func readText[T any](field, text string, read func(yamldoc.Value) T, problems *diag.List) T {
	quoted, _ := json.Marshal(text) // No string fails.
	return readField(field, quoted, read, problems)
}

func readField[T any](field string, data []byte, read func(yamldoc.Value) T, problems *diag.List) (result T) {
	for v := range yamldoc.Documents(field, data, problems) {
		v.Label = "it"
		result = read(v)
	}
	return result
}
