package policy_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy"
)

// catalogue returns a policy of n APIs, each with a limit of its own, chosen in one
// of four ways. Every request from catalogueCall meets three limits.
func catalogue(n int) string {
	var apis, limits strings.Builder
	for i := range n {
		fmt.Fprintf(&apis, "  - {name: a%05d, match: {path: {prefix: /v1/s%05[1]d}}, labels: {team: t%05[1]d}}\n", i)
		fmt.Fprintf(&limits, "  - {name: l%05d, rate: 100/s, "+[]string{
			"apis: [a%05[1]d]",
			`endpoint: "GET /v1/s%05[1]d/{id}", per: param.id`,
			"api_selector: {match_labels: {team: t%05[1]d}}",
			"match: {method: GET, header.x-tenant: t%05[1]d}, per: remote_address",
		}[i%4]+"}\n", i)
	}
	return `attributes: {consumer: {from: header.x-api-key, secret: true}}
plans: {free: {fallback: true, limits: [{rate: 10/s}]}, pro: {limits: [{rate: 99/s}, {quota: 999/month}]}}
consumers: {acme: {keys: [k1], plans: [pro]}}
apis:
` + apis.String() + "limits:\n" + limits.String()
}

func catalogueCall(api int) string {
	return fmt.Sprintf("method=GET path=/v1/s%05d/7 header.x-tenant=t%05[1]d header.x-api-key=k1 remote_address=192.0.2.1", api)
}

func TestResolveDoesNotAllocate(t *testing.T) {
	d := domainOf(t, catalogue(40))
	for _, requests := range [][]string{
		{catalogueCall(0)},
		{catalogueCall(1)},
		{catalogueCall(2)},
		{catalogueCall(3)},
		strings.Fields(catalogueCall(3)),
		{"header.x-api-key=stranger groups=free,pro path=/v1/s00000?q=1 remote_address=2001:db8::1 unknown=1"},
	} {
		var r policy.Resolution
		descriptors := descriptorsOf(requests...)
		if allocations := testing.AllocsPerRun(100, func() { d.Resolve(descriptors, &r) }); allocations != 0 || len(r.Hits) != 3 {
			t.Errorf("%q takes %v allocations for %d hits, want 0 for 3", requests, allocations, len(r.Hits))
		}
	}
}

func TestRefusingAMissingAttributeDoesNotAllocate(t *testing.T) {
	d := domainOf(t, `limits:
  - {name: a, rate: 1/s, per: user, on_missing: refuse}
  - {name: a, rate: 1/s, per: user, on_missing: refuse, shadow: true}
  - {name: b, rate: 1/s, match: {method: POST}, when: 'has(query.q)'}`)
	var r policy.Resolution
	descriptors := descriptorsOf("method=GET")
	if allocations := testing.AllocsPerRun(100, func() { d.Resolve(descriptors, &r) }); allocations != 0 || len(r.Hits) != 2 {
		t.Errorf("got %v allocations for %d hits, want 0 for 2", allocations, len(r.Hits))
	}
	for i, hit := range r.Hits {
		if l := hit.Limit; l.Amount != 0 || l.Sharing != limiter.Local || l.Shadow != r.Limits[i].Shadow {
			t.Errorf("got %+v, want an empty local bucket", l)
		}
	}
}

// BenchmarkResolveScaling reports the cost of resolving among 10,000 APIs and limits
// over that among 10, in alternating rounds. The target is at most 2.
func BenchmarkResolveScaling(b *testing.B) {
	const few, many, callsPerRound = 10, 10_000, 10_000
	for _, spread := range []int{few, many} {
		b.Run(fmt.Sprintf("apis_called=%d", spread), func(b *testing.B) {
			round := func(apis int) func() time.Duration {
				d, calls := domainOf(b, catalogue(apis)), make([][]policy.Descriptor, callsPerRound)
				called := min(spread, apis)
				for i := range calls {
					const stride = 7919 // A prime, so that calls do not follow the file's order.
					calls[i] = descriptorsOf(catalogueCall(apis - 1 - i*stride%called))
				}
				var r policy.Resolution
				return func() time.Duration {
					start := time.Now()
					for _, call := range calls {
						if d.Resolve(call, &r); len(r.Hits) != 3 {
							b.Fatalf("%v gets %d hits, want 3", call, len(r.Hits))
						}
					}
					return time.Since(start)
				}
			}
			amongFew, amongMany := round(few), round(many)
			var fewTime, manyTime time.Duration
			for b.Loop() {
				fewTime += amongFew()
				manyTime += amongMany()
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(fewTime)/float64(b.N*callsPerRound), "ns/among-10")
			b.ReportMetric(float64(manyTime)/float64(b.N*callsPerRound), "ns/among-10000")
			b.ReportMetric(float64(manyTime)/float64(fewTime), "ratio")
		})
	}
}
