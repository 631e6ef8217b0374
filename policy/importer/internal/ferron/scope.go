package ferron

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
)

// The ranks of host blocks, above the global block's 0. A wildcard adds its length to anyHost.
const (
	anyHost   = 1
	exactHost = 1000
)

var hostName = regexp.MustCompile(`^(\*\.)?[\pL\pN_.-]{1,253}$`)

// A scope is the requests that a block applies to.
type scope struct {
	hostBlock *directive
	// hosts is empty for any host.
	hosts    []string
	hasPort  bool
	hostRank int
	path     string
	// conditions come from the if blocks that conditionNames lists.
	conditions     []term
	conditionNames []string
	depth          int
	matchers       *matchers
	// obstacle says why limits here cannot be carried over.
	obstacle string
}

func (im *importer) enterHosts(d *directive, s scope) scope {
	var line []string
	for _, w := range d.words {
		line = append(line, strings.ToLower(w.text))
	}
	s.hostBlock, s.hostRank = d, exactHost
	for pattern := range strings.SplitSeq(strings.Join(line, " "), ",") {
		fields := strings.Fields(pattern)
		if len(fields) == 2 && (fields[0] == "http" || fields[0] == "https") {
			fields = fields[1:]
		}
		if len(fields) == 0 {
			continue
		}
		host, port, err := net.SplitHostPort(fields[0])
		if err != nil {
			host = strings.Trim(fields[0], "[]")
		}
		im.ports[port], s.hasPort = true, s.hasPort || port != ""
		switch address, err := netip.ParseAddr(host); {
		case len(fields) > 1, err != nil && host != "" && host != "*" && !hostName.MatchString(host):
			s.obstacle = fmt.Sprintf("%.64q is not an HTTP host", strings.TrimSpace(pattern))
		case host == "", host == "*", address.IsUnspecified():
			s.hostRank = anyHost
		case err == nil:
			s.hosts = append(s.hosts, address.WithZone("").String())
		default:
			if s.hosts = append(s.hosts, strings.TrimSuffix(host, ".")); isWildcard(host) {
				s.hostRank = min(s.hostRank, anyHost+len(host))
			}
		}
	}
	if s.hostRank == anyHost {
		s.hosts = nil
	}
	return s
}

func isWildcard(host string) bool { return strings.HasPrefix(host, "*") }

// warnOfListeners names what a host block says of Ferron's sockets, which Weir never sees.
func (im *importer) warnOfListeners(s scope) {
	if s.hasPort && len(im.ports) > 1 {
		im.problems.Warnf(s.hostBlock.at, "Weir does not see ports, so this block's limits apply on every port")
	}
	for _, host := range s.hosts {
		if net.ParseIP(host) != nil {
			im.problems.Warnf(s.hostBlock.at, "Weir does not see the listener's address, so %s is compared with the request's host", host)
		}
	}
}

func (im *importer) enterLocation(d *directive, s scope) scope {
	prefix := d.word(1)
	switch {
	case len(d.words) != 2 || !d.hasBlock:
		im.problems.Errorf(d.at, "location takes one path and a block")
	case placeholder.MatchString(prefix), strings.ContainsAny(prefix, "*?#"), len(prefix) > 1024:
		s.obstacle = cmp.Or(s.obstacle, fmt.Sprintf("location %.64q is not a plain path", prefix))
	default:
		s.path = strings.TrimSuffix(path.Join("/", s.path, prefix), "/")
	}
	s.depth++
	return s
}

func (s scope) label() string {
	label := s.path
	if len(s.hosts) > 0 {
		label = s.hosts[0] + label
	} else if label == "" && s.hostBlock != nil {
		label = "any-host"
	}
	return strings.TrimSpace(strings.Join(append([]string{label}, s.conditionNames...), " "))
}

func (s scope) terms() (terms []term) {
	if len(s.hosts) > 0 {
		terms = append(terms, hostTerm(s.hosts))
	}
	if s.path != "" {
		terms = append(terms, term{
			attribute: "path", test: draft.Test{Prefix: draft.Texts{s.path}},
			expression: fmt.Sprintf(`(path + "/").startsWith(%s)`, draft.Quote(s.path+"/")),
		})
	}
	return append(terms, s.conditions...)
}

func hostTerm(hosts []string) term {
	if !slices.ContainsFunc(hosts, isWildcard) {
		return oneOf("host", hosts)
	}
	patterns := make([]string, len(hosts))
	for i, host := range hosts {
		patterns[i] = strings.Replace(regexp.QuoteMeta(host), `\*`, ".+", 1)
	}
	return fitsRegex("host", "^("+strings.Join(patterns, "|")+")$")
}

// beyond returns what s asks of a request that outer does not.
func (s scope) beyond(outer scope) []term {
	given := outer.terms()
	return slices.DeleteFunc(s.terms(), func(t term) bool {
		return slices.ContainsFunc(given, func(g term) bool { return g.cel() == t.cel() })
	})
}

// disjoint reports whether hosts or paths show that no request is in both scopes.
func (s scope) disjoint(other scope) bool {
	if !strings.HasPrefix(s.path+"/", other.path+"/") && !strings.HasPrefix(other.path+"/", s.path+"/") {
		return true
	}
	covers := func(a, b string) bool { return a == b || isWildcard(a) && strings.HasSuffix(b, a[1:]) }
	for _, a := range s.hosts {
		if slices.ContainsFunc(other.hosts, func(b string) bool { return covers(a, b) || covers(b, a) }) {
			return false
		}
	}
	return len(s.hosts) > 0 && len(other.hosts) > 0
}

// anyOf returns terms that hold in each of the scopes, and nowhere else.
func anyOf(scopes []scope) []term {
	var merged []scope
	index := map[string]int{}
	for _, s := range scopes {
		key := s.path + "\n" + allOf(s.conditions)
		switch i, seen := index[key]; {
		case !seen:
			index[key], merged = len(merged), append(merged, s)
		case len(s.hosts) == 0 || len(merged[i].hosts) == 0:
			merged[i].hosts = nil
		default:
			merged[i].hosts = slices.Concat(merged[i].hosts, s.hosts)
		}
	}
	if len(merged) == 1 {
		return merged[0].terms()
	}
	choices := make([]string, len(merged))
	for i, s := range merged {
		choices[i] = allOf(s.terms())
	}
	return []term{{expression: "(" + strings.Join(choices, " || ") + ")"}}
}
