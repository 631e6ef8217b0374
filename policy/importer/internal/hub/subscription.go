package hub

import (
	"cmp"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy/importer/internal/draft"
)

// An allowance is an APIPlan's rate limit or quota.
type allowance struct {
	limit
	kind, bucket string
}

// readPlans imports each APIPlan through the resources that bind it to callers and APIs.
func (im *importer) readPlans() {
	allowances, bound := map[*resource][]allowance{}, map[*resource]bool{}
	for _, r := range im.resources["apiplan"] {
		allowances[r] = im.readAllowances(r)
	}
	var applications []string
	subscribed := map[string][]*plan{}
	for _, r := range slices.Concat(im.resources["apiaccess"], im.resources["managedsubscription"]) {
		ref := r.spec("apiPlan")
		if ref == nil {
			continue // It only grants access.
		}
		r.spec().WarnOfUnknown(im.problems, "groups", "everyone", "anyGroups", "applications", "managedApplications",
			"apis", "apiSelector", "apiBundles", "apiCollections", "apiCollectionSelector", "apiPlan")
		offer, scopes, ids := im.find("APIPlan", ref, r), im.scopes(r), im.applications(r)
		if offer == nil || im.idle(r, scopes, ids != nil || im.hasAudience(r)) {
			continue
		}
		bound[offer] = true
		plans := im.audience(r)
		if ids != nil {
			plans = append(plans, im.newPlan(r.name, draft.Origin(r.At, r.String())))
		}
		for _, id := range ids {
			if subscribed[id] == nil {
				applications = append(applications, id)
			}
			subscribed[id] = append(subscribed[id], plans[len(plans)-1])
		}
		for _, a := range allowances[offer] {
			l := im.bind(a, offer, r, scopes, len(ids))
			for _, p := range plans {
				p.add(l, scopes)
			}
		}
	}
	unbound := im.keepUnbound(allowances, bound)
	im.namePlans()
	for p, r := range unbound {
		im.problems.Warnf(r.At, "nothing in these files binds %s; it limits only callers whose groups name %q", r, p.Name)
	}
	for _, id := range applications {
		c := draft.Consumer{Name: id}
		for _, p := range subscribed[id] {
			c.Plans = append(c.Plans, p.Name)
		}
		im.policy.Consumers = append(im.policy.Consumers, c)
	}
}

func (im *importer) keepUnbound(allowances map[*resource][]allowance, bound map[*resource]bool) map[*plan]*resource {
	unbound := map[*plan]*resource{}
	for _, r := range im.resources["apiplan"] {
		if bound[r] {
			continue
		}
		p := im.newPlan(r.name, "Not bound to any group or application.")
		for _, a := range allowances[r] {
			if a.bucket == "application-api" {
				a.Per = draft.Per("consumer", "api")
			}
			p.limits = append(p.limits, a.limit)
		}
		unbound[p] = r
	}
	return unbound
}

func (im *importer) readAllowances(r *resource) (allowances []allowance) {
	r.spec().WarnOfUnknown(im.problems, "title", "description", "rateLimit", "quota")
	for _, field := range []string{"rateLimit", "quota"} {
		n := r.spec(field)
		if n == nil {
			continue
		}
		n.WarnOfUnknown(im.problems, "limit", "period", "bucket")
		a := allowance{im.readAmount(r, n), strings.TrimSuffix(field, "Limit"), cmp.Or(strings.ToLower(n.Get("bucket").Text()), "subscription")}
		if !slices.Contains([]string{"subscription", "application", "application-api"}, a.bucket) {
			im.problems.Errorf(n.Get("bucket").At, "bucket must be subscription, application or application-api, found %.64q", a.bucket)
		}
		if field == "quota" {
			a.Quota, a.Algorithm = a.quota(), "sliding_window"
		} else {
			a.Rate = draft.Rate(float64(a.amount), a.period)
		}
		allowances = append(allowances, a)
	}
	return allowances
}

// applications returns the IDs of a subscription's applications.
func (im *importer) applications(r *resource) (ids []string) {
	for _, n := range r.spec("applications").Items() {
		ids = append(ids, cmp.Or(n.Get("appId").Text(), n.Text()))
	}
	for _, ref := range r.spec("managedApplications").Items() {
		if app := im.find("ManagedApplication", ref, r); app != nil {
			ids = append(ids, cmp.Or(app.spec("appId").Text(), app.name))
		}
	}
	if slices.Sort(ids); slices.Contains(ids, "") {
		im.problems.Errorf(r.At, "an application of %s has no appId", r)
	}
	return slices.Compact(ids)
}

// bind says who shares an allowance's bucket under one subscription.
func (im *importer) bind(a allowance, offer, subscription *resource, scopes []scope, applications int) limit {
	a.at, a.Comment = subscription.At, a.Comment+", by "+subscription.String()
	oneAPI := len(scopes) == 1 && scopes[0].selector == nil && len(scopes[0].names) == 1
	switch {
	case a.bucket == "application":
		a.Per = draft.Per(im.bucket(offer))
	case a.bucket == "subscription" && applications > 1:
		a.Name, a.Per = im.limitNames.Unique(subscription.name+" "+a.kind), draft.Per()
	case a.bucket == "subscription" && !oneAPI:
		a.Per = draft.Per(im.bucket(subscription))
	}
	return a.limit
}

// bucket returns another name for the consumer. Limits per different names count apart,
// and yet compete, which limits with different names would not.
func (im *importer) bucket(r *resource) string {
	if im.buckets[r] == "" {
		im.buckets[r] = im.policy.Derive("consumer_of_"+draft.Slug(r.name, "_"), draft.Attribute{
			Comment: draft.Origin(r.At, "one bucket for all the APIs of "+r.String()), From: draft.Texts{"consumer"},
		})
	}
	return im.buckets[r]
}
