package rlspec

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"
)

// A scalar is a YAML scalar under the rules of YAML 1.1, which the format uses
// and the YAML library does not: "no" is false and "010" is 8.
type scalar struct {
	kind   scalarKind
	truth  bool
	number float64
}

type scalarKind uint8

const (
	textKind scalarKind = iota
	nullKind
	boolKind
	intKind
	// floatKind includes integers that do not fit 64 signed bits.
	floatKind
)

func resolveScalar(n *yaml.Node) scalar {
	const quoted = yaml.SingleQuotedStyle | yaml.DoubleQuotedStyle | yaml.LiteralStyle | yaml.FoldedStyle
	if n.Style&yaml.TaggedStyle != 0 {
		if !slices.Contains([]string{"!!null", "!!bool", "!!int", "!!float"}, n.ShortTag()) {
			return scalar{kind: textKind}
		}
	} else if n.Style&quoted != 0 {
		return scalar{kind: textKind}
	}
	return resolvePlain(n.Value)
}

func resolvePlain(text string) scalar {
	switch text {
	case "", "~", "null", "Null", "NULL":
		return scalar{kind: nullKind}
	case "y", "Y", "yes", "Yes", "YES", "true", "True", "TRUE", "on", "On", "ON":
		return scalar{kind: boolKind, truth: true}
	case "n", "N", "no", "No", "NO", "false", "False", "FALSE", "off", "Off", "OFF":
		return scalar{kind: boolKind}
	case ".inf", ".Inf", ".INF", "+.inf", "+.Inf", "+.INF", "-.inf", "-.Inf", "-.INF", ".nan", ".NaN", ".NAN":
		return scalar{kind: floatKind, number: math.NaN()}
	}
	if !strings.ContainsAny(text[:1], "+-.0123456789") {
		return scalar{kind: textKind}
	}
	digits := strings.ReplaceAll(text, "_", "")
	if n, err := strconv.ParseInt(digits, 0, 64); err == nil {
		return scalar{kind: intKind, number: float64(n)}
	}
	if n, err := strconv.ParseUint(digits, 0, 64); err == nil {
		return scalar{kind: floatKind, number: float64(n)}
	}
	// Go also reads words and hexadecimal as floats, which YAML does not.
	if f, err := strconv.ParseFloat(digits, 64); err == nil && strings.Trim(digits, "+-.0123456789eE") == "" {
		return scalar{kind: floatKind, number: f}
	}
	return scalar{kind: textKind}
}

// nestedKey spells a key below the top level of metadata. There the format reads it as
// a value first, so "on" is "true" and "0x10" is "16".
func nestedKey(n *yaml.Node) string {
	s := resolveScalar(n)
	if s.kind == boolKind {
		return strconv.FormatBool(s.truth)
	}
	if whole, err := strconv.ParseInt(strings.ReplaceAll(n.Value, "_", ""), 0, 64); s.kind == intKind && err == nil {
		return strconv.FormatInt(whole, 10)
	}
	return n.Value
}

func isNull(n *yaml.Node) bool {
	return n.Kind == yaml.ScalarNode && resolveScalar(n).kind == nullKind
}
