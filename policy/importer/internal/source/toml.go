package source

import (
	"errors"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/weirproject/weir/policy/diag"
)

// maxBrackets bounds the parser's recursion, which has no bound of its own.
const maxBrackets = 100_000

// TOML reads a text. It returns nil for one that is malformed or blank.
func TOML(file, text string, problems *diag.List) *Node {
	r := tomlReader{lines: NewLines(file, text), named: map[tomlKey]*Node{}, depths: map[*Node]int{}}
	if strings.Count(text, "[")+strings.Count(text, "{") > maxBrackets {
		problems.Errorf(r.lines.At(0), "a TOML file may have at most %d opening brackets; split it", maxBrackets)
		return nil
	}
	root := &Node{At: r.lines.At(0), Kind: Map}
	table := root
	var parser unstable.Parser
	for parser.Reset([]byte(text)); r.failed == nil && parser.NextExpression(); {
		if e := parser.Expression(); e.Kind == unstable.KeyValue {
			r.assign(table, e)
		} else {
			table = r.table(root, e)
		}
	}
	if r.failed != nil {
		problems.Errorf(r.at, "invalid TOML: %.64q is already defined, or too deep", r.failed.Key)
		return nil
	}
	if err := parser.Error(); err != nil {
		at := diag.Position{File: file}
		// Only the decoder knows where a mistake is.
		if placed, ok := errors.AsType[*toml.DecodeError](toml.Unmarshal([]byte(text), &struct{}{})); ok {
			at.Line, at.Column = placed.Position()
		}
		problems.Errorf(at, "invalid TOML: %.200s", err)
		return nil
	}
	if len(root.Children) == 0 {
		return nil
	}
	return root
}

type tomlKey struct {
	parent *Node
	name   string
}

type tomlReader struct {
	lines Lines
	named map[tomlKey]*Node
	// depths counts the keys that lead to a node.
	depths map[*Node]int
	failed *Node
	// at is the last key read.
	at diag.Position
}

// follow returns the node that a dotted key names, which is Null if it is new.
func (r *tomlReader) follow(n *Node, key unstable.Iterator) *Node {
	for depth := r.depths[n]; r.failed == nil && key.Next(); depth++ {
		if n.Kind == List && len(n.Children) > 0 {
			n = n.Children[len(n.Children)-1]
		}
		name := tomlKey{n, string(key.Node().Data)}
		child := r.named[name]
		r.at = r.lines.At(int(key.Node().Raw.Offset))
		if child == nil {
			child = &Node{At: r.at, Key: name.name}
			if n.Kind != Null && n.Kind != Map || depth > maxNesting {
				r.failed = n
				return child
			}
			n.Kind, n.Children, r.named[name] = Map, append(n.Children, child), child
		}
		n, r.depths[child] = child, depth+1
	}
	return n
}

func (r *tomlReader) table(root *Node, header *unstable.Node) *Node {
	n, kind := r.follow(root, header.Key()), Map
	if header.Kind == unstable.ArrayTable {
		kind = List
	}
	if n.Kind != Null && n.Kind != kind {
		r.failed = n
	}
	if n.Kind = kind; kind == Map {
		return n
	}
	item := &Node{At: r.at, Kind: Map}
	n.Children, r.depths[item] = append(n.Children, item), r.depths[n]
	return item
}

func (r *tomlReader) assign(table *Node, pair *unstable.Node) {
	if n := r.follow(table, pair.Key()); n.Kind != Null {
		r.failed = n
	} else {
		r.fill(n, pair.Value())
	}
}

func (r *tomlReader) fill(n *Node, value *unstable.Node) {
	switch children := value.Children(); value.Kind {
	case unstable.Array:
		for n.Kind = List; children.Next(); {
			item := &Node{At: n.At}
			if raw := children.Node().Raw; raw.Length > 0 {
				item.At = r.lines.At(int(raw.Offset))
			}
			r.depths[item] = r.depths[n]
			r.fill(item, children.Node())
			n.Children = append(n.Children, item)
		}
	case unstable.InlineTable:
		for n.Kind = Map; children.Next(); {
			r.assign(n, children.Node())
		}
	case unstable.Integer, unstable.Float:
		n.Kind, n.Value = Scalar, strings.ReplaceAll(string(value.Data), "_", "")
	default:
		n.Kind, n.Value = Scalar, string(value.Data)
	}
}
