package policy

import (
	"maps"
	"slices"
	"strings"
)

// masked stands for a secret's value.
const masked = "(secret)"

// Explain resolves one descriptor as [Domain.Resolve] does, and gives its reasons.
func (d *Domain) Explain(sent []Attribute) Explanation {
	e := explainer{Domain: d}
	e.request.load(d.attributes, sent)
	e.request.complete(d)
	return e.explain(sent)
}

func (e *explainer) explain(sent []Attribute) Explanation {
	d := e.Domain
	if e.request.extend(d, []Descriptor{{Attributes: sent}}, 0) {
		extended := *d
		extended.attributes = e.request.consumer.extended
		d, e.Domain = &extended, &extended
	}
	winners := e.findWinners()

	x := Explanation{
		Domain: d.name, Attributes: map[string]string{}, Notes: e.notes(sent),
		Plans: []string{}, Limits: []ExplainedLimit{}, Others: []ExplainedLimit{},
	}
	for _, slot := range e.request.Present {
		if value := e.shown(slot); value != "" {
			x.Attributes[d.attributes.all[slot].name] = value
		}
	}
	if e.request.consumer != nil {
		x.Consumer = e.request.consumer.name
	}
	for _, plan := range e.contest.plans {
		x.Plans = append(x.Plans, plan.owner)
	}
	for _, l := range winners {
		if l.unlimited() {
			x.Others = append(x.Others, l.explained("it wins, and is unlimited"))
		} else {
			x.Limits = append(x.Limits, l.explained(e.remarks[l]))
		}
	}
	for _, l := range d.limits {
		if l.list.level != consumerLevel && !slices.Contains(winners, l) {
			x.Others = append(x.Others, l.explained(e.whyNot(l)))
		}
	}
	if who := e.request.consumer; who != nil && who.own != nil {
		for _, l := range who.own.limits {
			if !slices.Contains(winners, l) {
				x.Others = append(x.Others, l.explained(e.whyNot(l)))
			}
		}
	}
	x.nameOwner()
	return x
}

// nameOwner completes the limits of a member, which it may share with others.
func (x *Explanation) nameOwner() {
	for _, limits := range [][]ExplainedLimit{x.Limits, x.Others} {
		for i := range limits {
			if limits[i].Level == "consumer" {
				limits[i].Owner = x.Consumer
			}
		}
	}
}

// An explainer words the outcome of a contest.
type explainer struct {
	*Domain
	request request
	contest contest
	remarks map[*Limit]string // by winner
}

// findWinners returns those of every reading, in the order in which a refusal names
// them. It leaves the request and the contest at the last reading.
func (e *explainer) findWinners() []*Limit {
	e.remarks = map[*Limit]string{}
	for read := true; read; read = e.request.readAgain(e.Domain) {
		e.contest.run(e.Domain, &e.request)
		for _, l := range e.contest.winners {
			e.remarks[l] = e.remark(l)
		}
	}
	return slices.SortedFunc(maps.Keys(e.remarks), compareRefusalOrder)
}

// shown returns an attribute's value, fit to be seen.
func (e *explainer) shown(slot int) string {
	value := e.request.Values[slot]
	if known := slot == consumerSlot && e.request.consumer != nil; value != "" && e.attributes.all[slot].secret && !known {
		return masked
	}
	if slot == consumerSlot {
		return strings.TrimPrefix(value, impostorMark)
	}
	return value
}
