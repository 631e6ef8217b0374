// Package match holds the tests that conditions are made of: on an attribute's
// value, on a request's endpoint and on an API's labels.
package match

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/internal/canon"
)

// Kind says how a [Test] compares.
type Kind uint8

// The kinds of test.
const (
	Equal Kind = iota
	Prefix
	PathPrefix
	Regex
	CIDR
	Present
	Absent
)

// A Test holds when a value fits any of its alternatives.
type Test struct {
	Kind Kind
	// Values are the alternatives as sorted, canonical text.
	Values   []string
	Regexps  []*regexp.Regexp
	Networks []netip.Prefix
}

// Fits tests a canonical value. An empty one is absent.
func (t *Test) Fits(value string) bool {
	if value == "" {
		return t.Kind == Absent
	}
	switch t.Kind {
	case Equal:
		_, found := slices.BinarySearch(t.Values, value)
		return found
	case Prefix:
		return slices.ContainsFunc(t.Values, func(prefix string) bool { return strings.HasPrefix(value, prefix) })
	case PathPrefix:
		return slices.ContainsFunc(t.Values, func(prefix string) bool {
			rest, ok := strings.CutPrefix(value, prefix)
			return ok && (rest == "" || rest[0] == '/' || prefix == "/")
		})
	case Regex:
		return slices.ContainsFunc(t.Regexps, func(re *regexp.Regexp) bool { return re.MatchString(value) })
	case CIDR:
		addr, ok := canon.ParseAddress(value)
		return ok && slices.ContainsFunc(t.Networks, func(network netip.Prefix) bool { return network.Contains(addr) })
	case Present, Absent:
	}
	return t.Kind == Present
}

// String words the test to follow "is" or "is not".
func (t *Test) String() string {
	words := [...]string{
		Prefix: "prefixed by", PathPrefix: "under", Regex: "matched by", CIDR: "in", Present: "present", Absent: "absent",
	}[t.Kind]
	quoted := make([]string, len(t.Values))
	for i, value := range t.Values {
		quoted[i] = fmt.Sprintf("%q", value)
	}
	return strings.TrimSpace(words + " " + strings.Join(quoted, " or "))
}

const dotMatchesAll = "(?s)"

// ParseRegex compiles an RE2 expression in which a dot matches a line break too,
// so that a caller cannot slip past it with one.
func ParseRegex(text string) (*regexp.Regexp, error) {
	re, err := regexp.Compile(dotMatchesAll + text)
	if cause, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, fmt.Errorf("regex %q is invalid: %s", text, cause.Code)
	}
	return re, err
}

// ParseNetwork reads a CIDR range, or one address as a range of its own.
func ParseNetwork(text string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(text)
	if addr, notAddr := netip.ParseAddr(text); notAddr == nil {
		network, err = addr.Prefix(addr.BitLen())
	}
	if err != nil {
		return network, fmt.Errorf("%q is not an address range such as 10.0.0.0/8", text)
	}
	const mappedBits = 96
	if network.Addr().Is4In6() && network.Bits() >= mappedBits {
		network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-mappedBits)
	}
	return network.Masked(), nil
}
