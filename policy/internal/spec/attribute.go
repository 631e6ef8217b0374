package spec

import (
	"slices"

	"github.com/weirproject/weir/policy/internal/yamldoc"
)

// An Attribute is derived from those that the caller sent.
type Attribute struct {
	Name   Name
	From   []Name
	Secret bool
}

// Equal reports whether two attributes are derived in the same way.
func (a Attribute) Equal(b Attribute) bool {
	return a.Secret == b.Secret && slices.EqualFunc(a.From, b.From, func(x, y Name) bool { return x.Text == y.Text })
}

var attributeFields = yamldoc.Fields[Attribute]{
	{Name: "from", Read: func(a *Attribute, v value) { a.From = each(v.NonEmptyList(), readAttributeName) }},
	{Name: "secret", Read: func(a *Attribute, v value) { a.Secret = v.Bool() }},
	{Name: "depth"},
	{Name: "exclude"},
	{Name: "ipv6_prefix"},
	{Name: "claim"},
}

func readAttribute(e yamldoc.Entry) Attribute {
	a := Attribute{Name: readAttributeName(e.Key)}
	e.Value.Label = "an attribute"
	if given := attributeFields.Read(&a, e.Value); !given.Has("secret") {
		given.Require("from")
	}
	return a
}
