package kube

import (
	"regexp/syntax"
	"slices"
	"strings"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
)

// A few bytes such as a{1000} compile to a thousand instructions. Unbounded, a small
// resource could exhaust every replica's memory, and do so again at each restart.
const (
	maxInstructions = 200_000 // About 30 MiB while they compile.
	// maxRegexSize bounds what it takes to parse one, and so to count its instructions.
	maxRegexSize = 8 << 10
	// boundsPerInstruction is how much of a class such as \pL weighs as one instruction.
	boundsPerInstruction = 16
)

// regexesFit reads a spec as it came, since parsing it as a policy compiles its regexes.
func regexesFit(spec map[string]any) bool {
	left := maxInstructions
	var fits func(key string, value any) bool
	fits = func(key string, value any) bool {
		switch v := value.(type) {
		case map[string]any:
			for key, inner := range v {
				if !fits(key, inner) {
					return false
				}
			}
		case []any:
			return !slices.ContainsFunc(v, func(item any) bool { return !fits(key, item) })
		case string:
			for _, text := range regexesIn(key, v) {
				if len(text) > maxRegexSize {
					return false
				}
				if re, err := syntax.Parse(text, syntax.Perl); err == nil { // The policy's parser reports the others.
					left -= instructions(re)
				}
				if left < 0 {
					return false
				}
			}
		}
		return true
	}
	return fits("", spec)
}

var expressionParser = sync.OnceValues(func() (*cel.Env, error) { return cel.NewEnv() })

// regexesIn returns those in one field's text.
func regexesIn(key, text string) (regexes []string) {
	if strings.EqualFold(key, "regex") {
		return []string{text}
	}
	if !strings.EqualFold(key, "when") || !strings.Contains(text, overloads.Matches) {
		return nil
	}
	parser, err := expressionParser()
	if err != nil {
		return nil
	}
	tree, issues := parser.Parse(text)
	if issues.Err() != nil {
		return nil
	}
	for _, call := range ast.MatchDescendants(ast.NavigateAST(tree.NativeRep()), ast.FunctionMatcher(overloads.Matches)) {
		for _, arg := range call.AsCall().Args() {
			if literal, ok := arg.AsLiteral().(types.String); ok {
				regexes = append(regexes, string(literal))
			}
		}
	}
	return regexes
}

// instructions estimates the size of a regex's program, up to just past the bound.
func instructions(re *syntax.Regexp) int {
	size := 1 + len(re.Rune)
	if re.Op == syntax.OpCharClass {
		size = 1 + len(re.Rune)/boundsPerInstruction
	}
	for _, sub := range re.Sub {
		size += instructions(sub)
	}
	if re.Op == syntax.OpRepeat {
		size *= max(re.Min, re.Max, 1)
	}
	return min(size, maxInstructions+1)
}
