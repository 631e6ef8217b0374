package policy

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/internal/canon"
	"github.com/weirproject/weir/policy/internal/expression"
	"github.com/weirproject/weir/policy/internal/spec"
	"github.com/weirproject/weir/policy/internal/yamldoc"
)

// The bounds of a [Member].
const (
	maxMemberItems = 100
	maxTermsSize   = 64 << 10
)

// Terms are a member's plans, and its own limits in the policy format.
type Terms struct {
	Plans  []string          `json:"plans,omitempty"`
	Limits []json.RawMessage `json:"limits,omitempty"`
}

// A StandIn is what a member's own limit is counted under if the policy has no limit
// like it, so that members cannot add metric series.
type StandIn struct{ Quota, Shadow bool }

// StandIns returns them all. Their [Limit.Index] goes on where [Domain.Limits] ends.
func StandIns() []StandIn {
	return []StandIn{{}, {Quota: true}, {Shadow: true}, {Quota: true, Shadow: true}}
}

// NewMember checks a consumer as one in a file is checked, and hashes its keys. Each
// problem has the field that it concerns, such as limits[0], as its File. Keys that
// other members hold are left to the caller, who must settle them among replicas.
func (d *Domain) NewMember(name string, keys []string, terms Terms) (Member, diag.List) {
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
		return Member{}, problems.Sorted()
	}
	m := Member{Name: readText("id", name, spec.ParseName, &problems).Text, Terms: string(text)}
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
func (d *Domain) ProblemsOf(m Member) diag.List {
	var problems diag.List
	d.checkKeys(m, &problems)
	terms := d.consumers.roster.named(m.Name).terms
	if terms == nil || terms.text != m.Terms {
		terms = &sharedTerms{text: m.Terms}
	}
	return append(problems, terms.compiledFor(d).problems...).Sorted()
}

func (d *Domain) checkKeys(m Member, problems *diag.List) {
	for at := 0; at < len(m.Keys); at += sha256.Size {
		other := d.consumers.byKey[hashAt(m.Keys, at)]
		if other != nil && other.name != m.Name && d.consumers.roster.named(other.name).terms == nil {
			problems.Errorf(diag.Position{File: item("keys", at/sha256.Size)}, "this key already belongs to consumer %q at %s", other.name, other.at)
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

// sharedTerms belong to all members that have the same.
type sharedTerms struct {
	text     string
	members  int
	compiled atomic.Pointer[compiledTerms]
}

type compiledTerms struct {
	// policy tells which version of the domain they were compiled for.
	policy   *attributes
	plans    []*list
	own      *list
	extended *attributes
	problems diag.List
}

// compiledFor compiles at first use, so that neither a start nor a reload waits for
// members that may never call.
func (t *sharedTerms) compiledFor(d *Domain) *compiledTerms {
	compiled := t.compiled.Load()
	if compiled == nil || compiled.policy != d.attributes {
		compiled = d.compileTerms(t.text)
		t.compiled.Store(compiled)
	}
	return compiled
}

func (d *Domain) compileTerms(text string) *compiledTerms {
	t := &compiledTerms{policy: d.attributes}
	var terms Terms
	if err := json.Unmarshal([]byte(text), &terms); err != nil {
		t.problems.Errorf(diag.Position{File: "limits"}, "the stored record cannot be read: %v", err)
		return t
	}
	for i, name := range terms.Plans {
		if plan := d.plans[name]; plan != nil {
			t.plans = append(t.plans, plan)
		} else {
			reportUnknown(&t.problems, "plan", spec.Name{Text: name, At: diag.Position{File: item("plans", i)}}, d.plans, "; define it under plans")
		}
	}
	var specs []*spec.Limit
	for i, limit := range terms.Limits {
		specs = append(specs, readField(item("limits", i), fmt.Appendf(nil, "[%s]", limit), spec.ParseLimits, &t.problems)...)
	}
	if specs == nil {
		return t
	}
	t.own, t.extended = d.compileOwn(specs, &t.problems)
	mistaken := func(s *spec.Limit) bool {
		return slices.ContainsFunc(t.problems, func(p diag.Problem) bool { return !p.Warning && p.File == s.At.File })
	}
	if slices.ContainsFunc(specs, mistaken) {
		t.own, t.extended = d.compileOwn(slices.DeleteFunc(specs, mistaken), new(diag.List))
	}
	return t
}

// compileOwn works on a copy of the domain, which requests are using. If the limits
// mention attributes that it does not, extended has those after the domain's.
func (d *Domain) compileOwn(specs []*spec.Limit, problems *diag.List) (own *list, extended *attributes) {
	scratch, as := *d, *d.attributes
	as.slots, as.all = maps.Clone(as.slots), slices.Clip(as.all)
	scratch.attributes, scratch.limits = &as, nil
	c := &compiler{Domain: &scratch, problems: problems, review: review{problems: problems}, expressions: map[string]*expression.Expression{}}
	own = c.compileList(consumerLevel, "", specs)
	for _, l := range own.limits {
		l.order += len(d.limits)
		l.Index = slices.IndexFunc(d.limits, func(like *Limit) bool {
			return l.rivals(like) && l.Quota == like.Quota && l.Status == like.Status
		})
		if l.Index < 0 {
			l.Index = len(d.limits) + slices.Index(StandIns(), StandIn{Quota: l.Quota, Shadow: l.Shadow})
		}
	}
	if len(as.all) == len(d.attributes.all) {
		return own, nil
	}
	return own, &as
}

// extend adds to descriptor i's request the attributes that only its consumer's own
// limits mention, and reports whether there are such.
func (r *request) extend(d *Domain, descriptors []Descriptor, i int) bool {
	if r.consumer == nil || r.consumer.extended == nil {
		return false
	}
	all := r.consumer.extended.all
	if missing := len(all) - len(r.Values); missing > 0 {
		r.Values = append(r.Values, make([]string, missing)...)
	}
	for slot := len(d.attributes.all); slot < len(all); slot++ {
		value := all[slot].valueIn(&descriptors[i])
		if value == "" {
			value = all[slot].agreedBy(descriptors)
		}
		r.set(slot, value)
	}
	return true
}

func (a *attribute) valueIn(d *Descriptor) string {
	for _, sent := range d.Attributes {
		if sent.Value != "" && canon.Name(sent.Name) == a.name {
			return a.canonical(sent.Value)
		}
	}
	return ""
}

func (a *attribute) agreedBy(descriptors []Descriptor) (agreed string) {
	for i := range descriptors {
		switch value := a.valueIn(&descriptors[i]); {
		case agreed == "":
			agreed = value
		case value != "" && value != agreed:
			return ""
		}
	}
	return agreed
}
