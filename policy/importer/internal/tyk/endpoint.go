package tyk

import (
	"regexp"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
)

// An endpoint is a rate on a method and one of Tyk's path patterns.
type endpoint struct {
	method, path string
	rate         rate
}

const oneSegment = "[^/]+"

var (
	// parameter fits {name} and {name:pattern}, but not a repetition such as {2,3}.
	parameter = regexp.MustCompile(`\{[^\d{}](?:[^{}]|\{[^{}]*\})*\}`)
	httpToken = regexp.MustCompile(`^[A-Za-z][\w-]{0,99}$`)
)

// listenRegex fits an API's listen path, without its final slash.
func (a *api) listenRegex() string {
	literals := parameter.Split(a.listenPath, -1)
	for i, literal := range literals {
		literals[i] = regexp.QuoteMeta(literal)
	}
	return strings.Join(literals, oneSegment)
}

// endpoint turns a pattern into a regex on the whole path. Tyk tries every pattern on the
// path behind the listen path, and an API's own on the whole path too. It returns nil for
// an endpoint that no request fits.
func (im *importer) endpoint(a *api, e endpoint, ownedByAPI bool) *draft.Endpoint {
	if !draft.IsMethod(e.method) {
		im.warnf(e.rate.at, "%.64q is no method, so this endpoint is left out", e.method)
		return nil
	}
	pattern := parameter.ReplaceAllLiteralString(e.path, oneSegment)
	for strings.Contains(pattern, "/*/") {
		pattern = strings.ReplaceAll(pattern, "/*/", "/"+oneSegment+"/")
	}
	pattern = strings.ReplaceAll(pattern, "/*", "/.*")
	_, err := regexp.Compile(pattern)
	pattern, fromStart := strings.CutPrefix(pattern, "^")
	fromStart = fromStart || im.gateway.anchorStart && strings.HasPrefix(pattern, "/")
	if im.gateway.anchorEnd && !strings.HasSuffix(pattern, "*") && !strings.HasSuffix(pattern, "$") {
		pattern += "$"
	}
	pattern = forNormalPath(pattern)

	var start string
	switch listen := a.listenRegex(); {
	case !a.defined:
		if fromStart {
			im.warnf(e.rate.at, "API %q is not among the files, so its listen path is unknown and this endpoint fits anywhere in a path", a.name)
		}
	case fromStart && ownedByAPI && a.versionInPath:
		start = "^(?:" + listen + "(?:/" + oneSegment + ")?)?"
	case fromStart && ownedByAPI && listen != "":
		start = "^(?:" + listen + ")?"
	case fromStart:
		start = "^" + listen
	case !ownedByAPI && listen != "":
		start = "^" + listen + ".*"
	}
	if start != "" && pattern == "/.*" {
		pattern = "" // It must fit the listen path itself.
	} else if pattern == "" || start != "" && strings.Contains(pattern, "|") {
		pattern = "(?:" + pattern + ")"
	}
	if pattern = start + pattern; im.gateway.ignoreCase {
		pattern = "(?i)" + pattern
	}
	if err == nil {
		_, err = regexp.Compile(pattern)
	}
	if err != nil {
		im.warnf(e.rate.at, "the path %.64q is no regular expression, so this endpoint is left out", e.path)
		return nil
	}
	return &draft.Endpoint{Method: e.method, Regex: pattern}
}

// forNormalPath allows for a path's final slash being gone before it is tested.
func forNormalPath(pattern string) string {
	if rest, found := strings.CutSuffix(pattern, "/$"); found {
		return strings.TrimSuffix(rest, `\`) + "/?$"
	}
	if rest, found := strings.CutSuffix(pattern, "/"); found {
		return strings.TrimSuffix(rest, `\`) + "(?:/|$)"
	}
	return pattern
}
