package source

import (
	"go.yaml.in/yaml/v4"

	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/internal/yamldoc"
)

// YAML returns the documents of a text that are not blank, with aliases and merges resolved.
func YAML(file, text string, problems *diag.List) []*Node {
	var documents []*Node
	for top := range yamldoc.Documents(file, []byte(text), problems) {
		documents = append(documents, fromYAML(file, top.Node))
	}
	return documents
}

func fromYAML(file string, y *yaml.Node) *Node {
	if y.Kind == yaml.AliasNode {
		y = y.Alias
	}
	n := &Node{At: diag.Position{File: file, Line: y.Line, Column: y.Column}}
	switch {
	case y.Kind == yaml.SequenceNode:
		n.Kind = List
		for _, item := range y.Content {
			n.Children = append(n.Children, fromYAML(file, item))
		}
	case y.Kind == yaml.MappingNode:
		n.Kind, n.Children = Map, entriesFromYAML(file, y)
	case y.ShortTag() != "!!null":
		n.Kind, n.Value = Scalar, y.Value
	}
	return n
}

func entriesFromYAML(file string, y *yaml.Node) (entries []*Node) {
	var merged []*Node
	set := map[string]bool{}
	for i := 0; i+1 < len(y.Content); i += 2 {
		key, child := y.Content[i], fromYAML(file, y.Content[i+1])
		if key.ShortTag() == "!!merge" {
			for _, from := range child.Items() {
				merged = append(merged, from.Entries()...)
			}
			continue
		}
		child.Key, child.At.Line, child.At.Column, set[key.Value] = key.Value, key.Line, key.Column, true
		entries = append(entries, child)
	}
	for _, child := range merged {
		if !set[child.Key] {
			entries, set[child.Key] = append(entries, child), true
		}
	}
	return entries
}
