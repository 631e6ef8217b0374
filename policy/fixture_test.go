package policy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/diag"
)

// compileTexts compiles the texts as files 1.yaml, 2.yaml and so on.
func compileTexts(texts ...string) (*policy.Set, diag.List) {
	files := make([]policy.File, len(texts))
	for i, text := range texts {
		files[i] = policy.File{Name: fmt.Sprintf("%d.yaml", i+1), Data: []byte(text)}
	}
	return policy.Compile(files, policy.Options{})
}

// onlyDomain compiles whole files that make one domain.
func onlyDomain(tb testing.TB, texts ...string) *policy.Domain {
	tb.Helper()
	set, problems := compileTexts(texts...)
	if err := problems.Err(); err != nil {
		tb.Fatalf("%v\nin:\n%.4000s", err, strings.Join(texts, "\n---\n"))
	}
	names := set.Domains()
	if len(names) != 1 || set.Domain(names[0]) == nil {
		tb.Fatalf("got domains %q, want one in Weir's format", names)
	}
	return set.Domain(names[0])
}

// domainOf compiles a policy that is written without its domain.
func domainOf(tb testing.TB, body string) *policy.Domain {
	tb.Helper()
	return onlyDomain(tb, "domain: d\n"+body)
}

// attributesOf reads "a=1 b=2". Only a space separates, so values may hold other blanks.
func attributesOf(request string) []policy.Attribute {
	var attributes []policy.Attribute
	for pair := range strings.FieldsFuncSeq(request, func(r rune) bool { return r == ' ' }) {
		name, value, _ := strings.Cut(pair, "=")
		attributes = append(attributes, policy.Attribute{Name: name, Value: value})
	}
	return attributes
}

func descriptorsOf(requests ...string) []policy.Descriptor {
	descriptors := make([]policy.Descriptor, len(requests))
	for i, request := range requests {
		descriptors[i] = policy.Descriptor{Attributes: attributesOf(request), Cost: 1}
	}
	return descriptors
}

func resolve(d *policy.Domain, requests ...string) *policy.Resolution {
	r := new(policy.Resolution)
	d.Resolve(descriptorsOf(requests...), r)
	return r
}

// applied lists the limits of a request as "name:amount", in order.
func applied(d *policy.Domain, request string) string {
	var limits []string
	for _, l := range resolve(d, request).Limits {
		limits = append(limits, fmt.Sprintf("%s:%v", l.Name, l.Amount))
	}
	return strings.Join(limits, " ")
}

// expectApplied checks each request's limits, in any order.
func expectApplied(t *testing.T, d *policy.Domain, want map[string]string) {
	t.Helper()
	for request, limits := range want {
		if got := applied(d, request); !slices.Equal(sortedWords(got), sortedWords(limits)) {
			t.Errorf("%q gets %q, want %q", request, got, limits)
		}
	}
}

func sortedWords(text string) []string { return slices.Sorted(strings.FieldsSeq(text)) }
