package policy

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/internal/canon"
	"github.com/weirproject/weir/policy/internal/spec"
)

// masked stands for a secret's value.
const masked = "(secret)"

// An Explanation tells which limits apply to a request, and why each other one does not.
type Explanation struct {
	Domain string `json:"domain"`
	// Attributes are those that the policy uses, as it sees them. Secrets are masked.
	Attributes map[string]string `json:"attributes"`
	// Consumer is set if the caller is a known one.
	Consumer string   `json:"consumer,omitempty"`
	Plans    []string `json:"plans"`
	// Limits are the winners that count, in the order in which a refusal names them.
	Limits []ExplainedLimit `json:"limits"`
	// Others are the rest, each with its reason. Other consumers' are left out.
	Others []ExplainedLimit `json:"others"`
	// Notes point out what is likely to be a mistake in the request.
	Notes []string `json:"notes,omitempty"`
}

// An ExplainedLimit describes a limit and its part in one request.
type ExplainedLimit struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
	// Allowance is the rate or quota as written.
	Allowance string  `json:"allowance"`
	Amount    float64 `json:"amount"`
	// PeriodSeconds is zero for a quota that never renews. A month is 30 days.
	PeriodSeconds float64 `json:"period_seconds"`
	// Burst is the most that can pass at once.
	Burst     int64  `json:"burst"`
	Algorithm string `json:"algorithm,omitempty"`
	Shadow    bool   `json:"shadow,omitempty"`
	Counting
	Status  int    `json:"status,omitempty"`
	Message string `json:"message,omitempty"`
	// Level is "top", "plan" or "consumer", and Owner names the plan or consumer.
	Level string `json:"level"`
	Owner string `json:"owner,omitempty"`
	// Scope is "all", "api" or "endpoint".
	Scope string   `json:"scope"`
	Per   []string `json:"per"`
	// At is file:line:column.
	At     string `json:"at"`
	Reason string `json:"reason,omitempty"`
}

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

func (l *Limit) explained(reason string) ExplainedLimit {
	x := ExplainedLimit{
		Name: l.Name, Kind: string(l.spec.Kind), Allowance: l.spec.Allowance.Text,
		Amount: l.Amount, PeriodSeconds: l.Period.Seconds(), Shadow: l.Shadow,
		Level: [...]string{topLevel: "top", planLevel: "plan", consumerLevel: "consumer"}[l.list.level], Owner: l.list.owner,
		Scope: l.scope.String(), Per: []string{}, At: l.spec.At.String(), Reason: reason,
		Status: l.Status, Message: l.Message,
	}
	if !l.unlimited() {
		x.Burst, x.Algorithm = l.counter.Capacity(), spec.AlgorithmName(l.counter.Algorithm)
		x.Counting = explainCounting(&l.counter)
	}
	for _, ref := range l.per {
		x.Per = append(x.Per, ref.name)
	}
	return x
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

func (e *explainer) notes(sent []Attribute) (notes []string) {
	notes = e.attributes.claimNotes(sent)
	for _, a := range sent {
		if _, used := e.attributes.slots[canon.Name(a.Name)]; !used && a.Name != "host" && a.Name != "remote_address" {
			notes = append(notes, fmt.Sprintf("the policy does not use the attribute %q", a.Name))
		}
	}
	if strings.HasPrefix(e.request.Values[consumerSlot], impostorMark) {
		notes = append(notes, "a consumer of this name lists keys, so it is known only by those")
	}
	if e.request.doubt.met {
		notes = append(notes, "a when could not be evaluated, so the limits of both its answers apply; "+
			"where two share a bucket, the stricter holds")
	}
	return notes
}

// remark tells of a winner that is not simply counted.
func (e *explainer) remark(l *Limit) string {
	absent := l.absentKey(&e.request)
	switch {
	case absent == nil && l.when != nil:
		if _, decided := l.when.eval(&e.request); !decided {
			return "its when could not be evaluated"
		}
		return ""
	case absent == nil:
		return ""
	case l.spec.OnMissing == spec.Refuse:
		return absent.name + " is absent, so it refuses"
	}
	return absent.name + " is absent, so the request shares one bucket with all that lack it"
}

func (e *explainer) whyNot(l *Limit) string {
	r := &e.request
	ownPlan := slices.Contains(e.contest.plans, l.list)
	switch {
	case l.spec.Disabled:
		return "it is switched off"
	case l.list.level == planLevel && !ownPlan && !slices.Contains(e.fallbacks, l.list):
		return fmt.Sprintf("the caller is not on plan %q", l.list.owner)
	}
	switch l.obstacle(r) {
	case otherMeter:
		return fmt.Sprintf("it counts the meter %q", l.spec.Meter)
	case otherAPI:
		if r.Values[apiSlot] == "" {
			return "the request belongs to no API"
		}
		return fmt.Sprintf("it does not cover the API %q", e.shown(apiSlot))
	case otherEndpoint:
		return "the endpoint is not " + l.spec.Endpoint.String()
	case matchFails:
		failing := l.match.failing(r)
		if e.attributes.all[failing.slot].secret {
			return failing.name + " does not fit its match"
		}
		return failing.name + " is not " + failing.test.String()
	case unlessHolds:
		if slices.ContainsFunc(l.unless, func(c condition) bool { return e.attributes.all[c.slot].secret }) {
			return "its unless exempts the request"
		}
		return "the request is exempt: " + l.unless.String()
	case keyAbsent:
		return l.absentKey(r).name + " is absent"
	case whenFails:
		if slices.ContainsFunc(l.when.reads, func(ref reference) bool { return e.attributes.all[ref.slot].secret }) {
			return "its when is false"
		}
		return "its when is false: " + strings.Join(strings.Fields(l.spec.When.Text), " ")
	case noObstacle:
	}
	return e.whyBeaten(l, ownPlan)
}

// whyBeaten tells at which step of the precedence rule a candidate lost.
func (e *explainer) whyBeaten(l *Limit, ownPlan bool) string {
	ofList := e.contest.within(l.list, &e.request)
	winner := ofList[slices.IndexFunc(ofList, l.rivals)]
	sameList := winner != l
	if !sameList {
		winner = e.contest.winners[slices.IndexFunc(e.contest.winners, l.rivals)]
	}
	var why string
	switch favour := compareFavour(winner, l); {
	case !sameList && winner.list.level == consumerLevel:
		why = "is the consumer's own"
	case !sameList && l.list.level == planLevel && !ownPlan && slices.Contains(e.contest.plans, winner.list):
		why = "is in one of the caller's plans, so no fallback is needed"
	case winner.scope > l.scope && (sameList || favour == 0 || winner.scope == endpointScope || l.list.level == consumerLevel):
		why = "has a narrower scope"
	case favour == 0, sameList && l.scope == endpointScope:
		why = "comes first"
	case favour < 0:
		why = "is stricter"
	default:
		why = "is more favourable"
	}
	return fmt.Sprintf("%s at %s %s", winner.spec.Allowance.Text, winner.spec.At, why)
}
