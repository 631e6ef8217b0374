package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/internal/canon"
	"github.com/weirproject/weir/policy/internal/spec"
)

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
