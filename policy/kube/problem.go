package kube

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/weirproject/weir/policy/diag"
)

// These bound a status.
const (
	maxProblems    = 20
	maxProblemSize = 500
)

// A problem is a mistake or a warning, as a status shows it.
type problem struct {
	Field   string `json:"field"`
	Message string `json:"message"`
}

// The ways in which a cause points to a second place.
var (
	placeInResource = regexp.MustCompile(filePrefix + `[a-z0-9-]+/[a-z0-9.-]+:(\d+):\d+`)
	placeOnLine     = regexp.MustCompile(`on line (\d+)`)
)

// describe returns own's warnings, or else all the mistakes of a compile with others.
// Nobody wrote the text that was compiled, so its lines become fields.
func describe(own *version, others []*version, found diag.List, warnings bool) []problem {
	place := func(file string, line int) string {
		if file == own.file {
			return own.text.path(line)
		}
		if i := slices.IndexFunc(others, func(v *version) bool { return v.file == file }); i >= 0 {
			return others[i].text.path(line) + " of " + strings.TrimPrefix(file, filePrefix)
		}
		return fmt.Sprintf("%s:%d", file, line)
	}
	found = slices.DeleteFunc(slices.Clone(found), func(p diag.Problem) bool {
		return p.Warning != warnings || warnings && p.File != own.file
	}).Sorted()

	var problems []problem
	for _, p := range found[:min(len(found), maxProblems)] {
		cause := placeInResource.ReplaceAllStringFunc(p.Cause, func(match string) string {
			file, _, _ := strings.Cut(match, ":")
			return place(file, lineIn(placeInResource, match))
		})
		cause = placeOnLine.ReplaceAllStringFunc(cause, func(match string) string {
			return "at " + place(p.File, lineIn(placeOnLine, match))
		})
		at := place(p.File, p.Line)
		if p.File != own.file {
			at, cause = "spec", "it would break "+at+": "+cause
		}
		problems = append(problems, problem{shorten(at), shorten(cause)})
	}
	if more := len(found) - maxProblems; more > 0 {
		problems = append(problems, problem{"spec", fmt.Sprintf("and %d more", more)})
	}
	return problems
}

func lineIn(pattern *regexp.Regexp, match string) int {
	line, _ := strconv.Atoi(pattern.FindStringSubmatch(match)[1]) // One out of range stands for the whole spec.
	return line
}

func shorten(s string) string {
	if len(s) > maxProblemSize {
		s = s[:maxProblemSize] + "…"
	}
	return strings.ToValidUTF8(s, "")
}
