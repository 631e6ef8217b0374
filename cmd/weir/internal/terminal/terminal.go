// Package terminal prints tables and JSON in which users' text cannot steer the terminal.
package terminal

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Printable quotes text that would break a column or steer the terminal.
func Printable(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
