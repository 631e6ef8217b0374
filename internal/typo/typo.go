// Package typo suggests what a misspelt name was meant to be.
package typo

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// DidYouMean returns `; did you mean "x"?` for the known word closest to a
// misspelt one, or "" if none is close.
func DidYouMean(word string, known []string) string {
	best, bestDistance := "", min(len(word)/3+2, 4)
	for _, candidate := range known {
		if max(len(word)-len(candidate), len(candidate)-len(word)) >= bestDistance {
			continue
		}
		if d := levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(candidate)); d < bestDistance {
			best, bestDistance = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}
