package policy

import (
	"slices"

	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/internal/canon"
	"github.com/weirproject/weir/policy/internal/spec"
)

// The slots of the attributes that every domain knows.
const (
	apiSlot = iota
	consumerSlot
	groupsSlot
	meterSlot
	methodSlot
	pathSlot
)

// attributes number the attributes that a domain mentions, so that a request is a
// slice. Those that it never mentions are dropped on arrival.
type attributes struct {
	slots   map[string]int
	all     []attribute // by slot
	derived []derivation
}

type attribute struct {
	name      string
	canonical func(string) string
	// listed attributes join their repeats with commas. Of others the first counts.
	listed bool
	secret bool
}

// A derivation sets a slot from the first of its sources that is present.
type derivation struct {
	slot int
	from []int
}

func newAttributes(specs []spec.Attribute, problems *diag.List) *attributes {
	as := &attributes{slots: map[string]int{}}
	for _, name := range []string{
		apiSlot: "api", consumerSlot: "consumer", groupsSlot: "groups", meterSlot: "meter", methodSlot: "method", pathSlot: "path",
	} {
		as.slot(name)
	}
	as.all[groupsSlot].listed = true

	defined := map[string]spec.Attribute{}
	for _, s := range specs {
		first, repeated := defined[s.Name.Text]
		if repeated && !first.Equal(s) {
			problems.Errorf(s.Name.At, "attribute %q is defined differently at %s", s.Name.Text, first.Name.At)
		}
		if !repeated {
			defined[s.Name.Text] = s
		}
	}
	order := derivationOrder{attributes: as, defined: defined, started: map[string]bool{}, problems: problems}
	for _, s := range specs {
		order.add(s.Name)
	}
	// What makes a secret or a list is one too, and what is made of a secret is one.
	for _, d := range slices.Backward(as.derived) {
		for _, from := range d.from {
			as.all[from].secret = as.all[from].secret || as.all[d.slot].secret
			as.all[from].listed = as.all[from].listed || as.all[d.slot].listed
		}
	}
	for _, d := range as.derived {
		for _, from := range d.from {
			as.all[d.slot].secret = as.all[d.slot].secret || as.all[from].secret
		}
	}
	return as
}

func (as *attributes) slot(name string) int {
	slot, known := as.slots[name]
	if !known {
		slot = len(as.all)
		as.slots[name], as.all = slot, append(as.all, attribute{name: name, canonical: canon.For(name)})
	}
	return slot
}

// derive fills in the derived attributes. One whose sources are all absent keeps
// what the caller sent under its name.
func (as *attributes) derive(r *request) {
	for i := range as.derived {
		d := &as.derived[i]
		for _, from := range d.from {
			if value := r.Values[from]; value != "" {
				r.set(d.slot, as.all[d.slot].canonical(value))
				break
			}
		}
	}
}

// A derivationOrder adds each derivation after those that it draws on.
type derivationOrder struct {
	*attributes
	defined map[string]spec.Attribute
	// started is true while a derivation is being added, and false afterwards.
	started  map[string]bool
	problems *diag.List
}

func (o *derivationOrder) add(name spec.Name) {
	s, derived := o.defined[name.Text]
	open, seen := o.started[name.Text]
	if open {
		o.problems.Errorf(name.At, "attribute %q is derived from itself", name.Text)
	}
	if !derived || seen {
		return
	}
	o.started[name.Text] = true
	d := derivation{slot: o.slot(name.Text)}
	for _, from := range s.From {
		if from.Text != name.Text { // Its own name stands for what the caller sent.
			o.add(from)
		}
		d.from = append(d.from, o.slot(from.Text))
	}
	o.all[d.slot].secret = s.Secret
	o.derived, o.started[name.Text] = append(o.derived, d), false
}
