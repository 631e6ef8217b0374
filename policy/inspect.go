package policy

import (
	"maps"
	"slices"
	"strings"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy/internal/spec"
)

// A Bucket is one that a caller may have spent from.
type Bucket struct {
	Limit *Limit
	// Hit has no cost.
	Hit limiter.Hit
	// Allowance is the rate or quota as written.
	Allowance string
	// API and Endpoint are empty unless the bucket is kept for one.
	API, Endpoint, Meter string
	// Per names the attributes that set the caller apart. Without any, all callers
	// share the bucket.
	Per []string
	// Reached is set if the request reaches the bucket just as it was given.
	Reached bool
}

// Inspect finds the buckets that a request reaches, in the order in which a refusal
// names them, and then those that it would reach with whatever it leaves open: its
// API, endpoint, meter and conditions.
//
// It believes what it is told, so it is for operators alone: consumer may be the name
// of one that has keys, and a claim needs no token.
func (d *Domain) Inspect(sent []Attribute) []Bucket {
	s := survey{Domain: d, seen: map[limiter.ID]bool{}}
	r := &s.request
	r.load(d.attributes, sent)
	s.meterOpen = r.Values[meterSlot] == ""
	r.completeOnTrust(d)
	r.extend(d, []Descriptor{{Attributes: sent}}, 0)
	for read := true; read; read = r.readAgain(d) {
		s.contest.run(d, r)
		for _, l := range slices.SortedFunc(slices.Values(s.contest.winners), compareRefusalOrder) {
			s.add(l, true)
		}
	}
	s.addUnreached()
	return s.buckets
}

// Facts returns the attributes of a request as [Domain.Inspect] sees them.
func (d *Domain) Facts(sent []Attribute) []Fact {
	var r request
	r.load(d.attributes, sent)
	r.completeOnTrust(d)
	var facts []Fact
	for _, slot := range r.Present {
		if slot != meterSlot || r.Values[slot] != spec.DefaultMeter {
			facts = append(facts, d.fact(&r, &reference{name: d.attributes.all[slot].name, slot: slot}))
		}
	}
	return facts
}

// ExplainOnTrust is [Domain.Explain] for a request that is believed as
// [Domain.Inspect] believes it.
func (d *Domain) ExplainOnTrust(sent []Attribute) Explanation {
	e := explainer{Domain: d}
	e.request.load(d.attributes, sent)
	e.request.completeOnTrust(d)
	// The notes would say that claims cannot be sent.
	return e.explain(slices.DeleteFunc(slices.Clone(sent), func(a Attribute) bool {
		slot, known := d.attributes.slots[a.Name]
		return known && d.attributes.all[slot].claimed
	}))
}

// completeOnTrust is complete for a request that an operator wrote.
func (r *request) completeOnTrust(d *Domain) {
	named := r.Values[consumerSlot]
	for i := range d.attributes.derived {
		if derived := &d.attributes.derived[i]; derived.source(r) != "" {
			_ = d.attributes.apply(derived, r) // As in derive.
		}
	}
	if r.Values[meterSlot] == "" {
		r.set(meterSlot, spec.DefaultMeter)
	}
	r.Path = r.Values[pathSlot]
	d.identify(r)
	if named != "" && r.Values[consumerSlot] == impostorMark+named {
		r.consumer = d.consumerNamed(r, named)
		r.set(consumerSlot, named)
	}
	d.apis.identify(r)
}

// A survey collects one caller's buckets.
type survey struct {
	*Domain
	request   request
	contest   contest
	meterOpen bool

	seen    map[limiter.ID]bool
	buckets []Bucket
}

func (s *survey) add(l *Limit, reached bool) {
	r := &s.request
	if l.unlimited() || !s.canKey(l) {
		return
	}
	b := Bucket{Limit: l, Hit: l.hit(r, &l.counter), Allowance: l.spec.Allowance.Text, Meter: l.spec.Meter, Reached: reached}
	if s.seen[b.Hit.Key.ID] {
		return
	}
	if l.spec.Endpoint != nil {
		b.Endpoint = l.spec.Endpoint.String()
	}
	for i := range l.per {
		switch ref := &l.per[i]; {
		case ref.slot == apiSlot:
			b.API = ref.value(r)
		case ref.value(r) != "" && !describesTarget(ref.name):
			b.Per = append(b.Per, ref.name)
		}
	}
	s.seen[b.Hit.Key.ID], s.buckets = true, append(s.buckets, b)
}

// describesTarget reports whether an attribute tells what is called, and not who calls.
func describesTarget(name string) bool {
	return name == "meter" || name == "method" || name == "host" || name == "path" || strings.HasPrefix(name, "param.")
}

// canKey reports whether the request says enough to name its bucket of a limit.
func (s *survey) canKey(l *Limit) bool {
	r := &s.request
	if r.Path == "" && slices.ContainsFunc(l.per, func(ref reference) bool { return ref.endpoint != nil }) {
		return false
	}
	return l.spec.OnMissing == spec.Share || l.absentKey(r) == nil
}

// addUnreached holds a contest for each limit that the caller could meet, as if the
// request had been made to fit that limit.
func (s *survey) addUnreached() {
	r := &s.request
	lists := slices.Concat([]*list{s.top}, s.contest.plans, s.fallbacks)
	if r.consumer != nil && r.consumer.own != nil {
		lists = append(lists, r.consumer.own)
	}
	byName := map[string][]*Limit{}
	var probes []*Limit
	for _, from := range lists {
		for _, l := range from.limits {
			if !l.spec.Disabled && (s.meterOpen || l.spec.Meter == r.Values[meterSlot]) {
				byName[l.Name], probes = append(byName[l.Name], l), append(probes, l)
			}
		}
	}
	apiOpen := r.Values[apiSlot] == "" && r.Path == ""
	defined := slices.Sorted(maps.Keys(s.apis.byName))
	for _, probe := range probes {
		r.set(meterSlot, probe.spec.Meter)
		for _, api := range s.apisToTry(probe, apiOpen, defined) {
			r.set(apiSlot, api)
			if r.Labels = nil; s.apis.byName[api] != nil {
				r.Labels = s.apis.byName[api].labels
			}
			if s.couldMeet(probe, probe) {
				s.addWinnerAmong(byName[probe.Name], probe)
			}
		}
	}
}

func (s *survey) apisToTry(l *Limit, open bool, defined []string) []string {
	switch {
	case !open:
		return []string{s.request.Values[apiSlot]}
	case l.spec.Selector != nil:
		return defined
	case l.apis != nil:
		return l.apis
	case slices.ContainsFunc(l.per, func(ref reference) bool { return ref.slot == apiSlot }):
		return append([]string{""}, defined...)
	}
	return []string{""}
}

// addWinnerAmong follows [contest.run], for the limits of one name.
func (s *survey) addWinnerAmong(named []*Limit, probe *Limit) {
	within := func(from *list) (winners []*Limit) {
		for _, l := range named {
			if l.list == from && l.rivals(probe) && s.couldMeet(l, probe) {
				winners = compete(winners, l, 0, beatsWithinList)
			}
		}
		return winners
	}
	var c contest
	for _, plan := range s.contest.plans {
		c.enter(within(plan), 0, beatsAcrossPlans)
	}
	settled := len(c.winners)
	for _, plan := range s.fallbacks {
		c.enter(within(plan), settled, beatsAcrossPlans)
	}
	if who := s.request.consumer; who != nil && who.own != nil {
		c.enter(within(who.own), 0, replacesPlans)
	}
	for _, l := range append(c.winners, within(s.top)...) {
		s.add(l, false)
	}
}

// couldMeet reports whether l is a candidate for a request that is made to fit probe.
func (s *survey) couldMeet(l, probe *Limit) bool {
	r, endpoint := &s.request, l.spec.Endpoint
	if l.spec.Meter != probe.spec.Meter || l.namesAPIs() && !l.coversAPI(r) {
		return false
	}
	if endpoint != nil && r.Path == "" {
		// Its conditions may read parameters, which there is no path to give.
		return probe.spec.Endpoint != nil && endpoint.Identity() == probe.spec.Endpoint.Identity()
	}
	if l != probe {
		return l.obstacle(r) == noObstacle
	}
	return (endpoint == nil || endpoint.Fits(r.Values[methodSlot], r.Path)) &&
		!slices.ContainsFunc(l.match, func(c condition) bool { return c.value(r) != "" && !c.holds(r) }) &&
		(l.unless == nil || !l.unless.hold(r))
}
