package rlspec

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/weirproject/weir/policy/diag"
)

// A reader takes typed values from the nodes of one YAML file. It reports what
// does not fit and carries on with a zero value. It follows aliases freely, since
// package yamldoc has bounded what they stand for.
type reader struct {
	file     string
	problems *diag.List
	// reported holds the nodes that have a mistake or a warning, which an alias
	// must not repeat.
	reported map[report]bool
}

type report struct {
	node    *yaml.Node
	warning bool
}

// A field is one key of a mapping and its value, with aliases followed.
type field struct {
	key, value *yaml.Node
	// merged is whether the field came from a "<<".
	merged bool
}

func (f field) name() string { return f.key.Value }

func (r *reader) at(n *yaml.Node) diag.Position {
	return diag.Position{File: r.file, Line: n.Line, Column: n.Column}
}

func (r *reader) errorf(n *yaml.Node, format string, args ...any) {
	if key := (report{n, false}); !r.reported[key] {
		r.reported[key] = true
		r.problems.Errorf(r.at(n), format, args...)
	}
}

func (r *reader) warnf(n *yaml.Node, format string, args ...any) {
	if key := (report{n, true}); !r.reported[key] {
		r.reported[key] = true
		r.problems.Warnf(r.at(n), format, args...)
	}
}

func followed(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode && n.Alias != nil {
		return n.Alias
	}
	return n
}

// items returns the items of a sequence.
func items(sequence *yaml.Node) []*yaml.Node {
	all := make([]*yaml.Node, len(sequence.Content))
	for i, item := range sequence.Content {
		all[i] = followed(item)
	}
	return all
}

// fields yields the fields of a mapping. Of several with one name it yields the
// last, whether that was written in place or merged in. Under a name in layered,
// that one's map is laid over the maps before it.
func (r *reader) fields(mapping *yaml.Node, layered ...string) iter.Seq[field] {
	return func(yield func(field) bool) {
		all := r.appendFields(nil, mapping, false)
		last := make(map[string]field, len(all))
		for i := range all {
			f := &all[i]
			if under, again := last[f.name()]; again && slices.Contains(layered, f.name()) {
				f.value = overlay(under.value, f.value)
			}
			last[f.name()] = *f
		}
		for _, f := range all {
			switch winner := last[f.name()]; {
			case winner == f:
				if !yield(f) {
					return
				}
			case f.merged:
			case slices.Contains(layered, f.name()):
				r.warnf(f.key, "%q is set again on line %d, which keeps what it does not overwrite", f.name(), winner.key.Line)
			case winner.merged:
				r.warnf(f.key, `%q is overwritten by the "<<" after it; put the "<<" first`, f.name())
			default:
				r.warnf(f.key, "%q is ignored: it is set again on line %d", f.name(), winner.key.Line)
			}
		}
	}
}

// layerKey merges each layer of an overlay.
var layerKey = &yaml.Node{Kind: yaml.ScalarNode, Value: "<<"}

// overlay returns a map with the fields of both, or over if either is no map. Layers
// lie side by side, so that repeating a key cannot nest them without bound.
func overlay(under, over *yaml.Node) *yaml.Node {
	if under.Kind != yaml.MappingNode || over.Kind != yaml.MappingNode {
		return over
	}
	layers := under.Content
	if len(layers) == 0 || layers[0] != layerKey {
		layers = []*yaml.Node{layerKey, under}
	}
	return &yaml.Node{Kind: yaml.MappingNode, Line: over.Line, Column: over.Column, Content: append(layers, layerKey, over)}
}

func (r *reader) appendFields(all []field, mapping *yaml.Node, merged bool) []field {
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := followed(pair[0]), followed(pair[len(pair)-1])
		switch {
		case key.Kind != yaml.ScalarNode:
			r.errorf(key, "a key must be text, not %s", describe(key))
		case key.Value != "<<" || key.Style&^yaml.TaggedStyle != 0:
			all = append(all, field{key, value, merged})
		default:
			sources := []*yaml.Node{value}
			if value.Kind == yaml.SequenceNode {
				sources = items(value)
			}
			for _, source := range slices.Backward(sources) { // The first in a list wins.
				if source.Kind != yaml.MappingNode {
					r.errorf(key, `"<<" takes a map or a list of maps, not %s`, describe(source))
					continue
				}
				all = r.appendFields(all, source, true)
			}
		}
	}
	return all
}

// isMap reports whether a field holds a map. Anything else but null is a mistake.
func (r *reader) isMap(f field) bool {
	if f.value.Kind != yaml.MappingNode && !isNull(f.value) {
		r.errorf(f.value, "%q must be a map, not %s", f.name(), describe(f.value))
	}
	return f.value.Kind == yaml.MappingNode
}

// maps yields the items of a field that holds a list of maps, or null.
func (r *reader) maps(f field) iter.Seq[*yaml.Node] {
	return func(yield func(*yaml.Node) bool) {
		if f.value.Kind != yaml.SequenceNode {
			if !isNull(f.value) {
				r.errorf(f.value, `%q must be a list, not %s; start each item with "- "`, f.name(), describe(f.value))
			}
			return
		}
		for _, item := range items(f.value) {
			if item.Kind != yaml.MappingNode {
				r.errorf(item, "each item of %q must be a map, not %s", f.name(), describe(item))
			} else if !yield(item) {
				return
			}
		}
	}
}

// text returns a scalar as it is spelt, so that 007 is not 7. Null is empty.
func (r *reader) text(f field) string {
	if f.value.Kind != yaml.ScalarNode {
		r.errorf(f.value, "%q must be text, not %s", f.name(), describe(f.value))
		return ""
	}
	kind := resolveScalar(f.value).kind
	if kind == nullKind {
		return ""
	}
	if kind == floatKind {
		r.errorf(f.value, "%q: this format does not take %s unquoted; write %q", f.name(), f.value.Value, f.value.Value)
	}
	return f.value.Value
}

func (r *reader) boolean(f field) bool {
	s, _ := r.typed(f, boolKind, "true or false")
	return s.truth
}

func (r *reader) count(f field) uint32 {
	const want = "a whole number from 0 to 4294967295"
	s, ok := r.typed(f, intKind, want)
	if !ok {
		return 0
	}
	if s.number < 0 || s.number > math.MaxUint32 {
		r.errorf(f.value, "%q must be %s, not %s", f.name(), want, f.value.Value)
		return 0
	}
	if decimal, err := strconv.ParseFloat(f.value.Value, 64); err == nil && decimal != s.number {
		r.warnf(f.value, "%s is octal and means %.0f; remove the leading zero", f.value.Value, s.number)
	}
	return uint32(s.number)
}

// typed returns a field's scalar if it is of that kind. Anything else but null is a mistake.
func (r *reader) typed(f field, kind scalarKind, want string) (scalar, bool) {
	hint := ""
	if f.value.Kind == yaml.ScalarNode {
		if s := resolveScalar(f.value); s.kind == kind || s.kind == nullKind {
			return s, s.kind == kind
		}
		if resolvePlain(strings.TrimSpace(f.value.Value)).kind == kind {
			hint = "; remove the quotes"
		}
	}
	r.errorf(f.value, "%q must be %s, not %s%s", f.name(), want, describe(f.value), hint)
	return scalar{}, false
}

// freeForm returns a node as a value of [Metadata].
func (r *reader) freeForm(n *yaml.Node) any {
	if n.Kind == yaml.MappingNode {
		m := Metadata{}
		for f := range r.fields(n) {
			m[nestedKey(f.key)] = r.freeForm(f.value)
		}
		return m
	}
	if n.Kind == yaml.SequenceNode {
		list := []any{}
		for _, item := range items(n) {
			list = append(list, r.freeForm(item))
		}
		return list
	}
	switch s := resolveScalar(n); {
	case s.kind == nullKind:
		return nil
	case s.kind == boolKind:
		return s.truth
	case s.kind == textKind, math.IsNaN(s.number): // JSON has only finite numbers.
		return n.Value
	default:
		return s.number
	}
}

// metadata reads the top level of a [Metadata], whose keys keep their spelling.
func (r *reader) metadata(mapping *yaml.Node) Metadata {
	m := Metadata{}
	for f := range r.fields(mapping) {
		m[f.name()] = r.freeForm(f.value)
	}
	return m
}

// describe names a node's value in a message.
func describe(n *yaml.Node) string {
	switch {
	case n.Kind == yaml.MappingNode:
		return "a map"
	case n.Kind == yaml.SequenceNode:
		return "a list"
	case isNull(n):
		return "empty"
	default:
		return fmt.Sprintf("%.60q", n.Value)
	}
}
