package ratelimit_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/memstore"
	"github.com/weirproject/weir/policy/ratelimit"
)

const rules = `
- {key: two, rate_limit: {name: two, unit: hour, requests_per_unit: 2}, metadata: {tier: a, nested: {x: 1}}}
- {key: ten, rate_limit: &ten {unit: hour, requests_per_unit: 10}, metadata: {tier: b, nested: {z: [yes, ~]}}}
- {key: zero, rate_limit: {unit: hour, requests_per_unit: 0}}
- {key: trial, shadow_mode: true, rate_limit: &one {unit: hour, requests_per_unit: 1}}
- {key: quota, quota_mode: true, rate_limit: *one}
- {key: vip, rate_limit: {unlimited: true, replaces: [{name: two}]}}
- {key: file, value: "*.png", share_threshold: true, descriptors: [{key: ip, rate_limit: *ten}]}
- {key: tenant, descriptors: [{key: user, rate_limit: *ten}]}`

// A service is a domain with a memory store, half a second into a day.
type service struct {
	t      *testing.T
	domain *ratelimit.Domain
	store  limiter.Store
	call   ratelimit.Call
}

func newService(t *testing.T, opts ratelimit.Options) *service {
	t.Helper()
	store := memstore.New(memstore.Options{Now: func() time.Time { return time.Date(2030, 1, 1, 0, 0, 0, 5e8, time.UTC) }})
	t.Cleanup(func() { store.Close() })
	return &service{t: t, domain: domain(t, opts, rules), store: store}
}

func (s *service) decide(descriptors []ratelimit.Descriptor) bool {
	s.t.Helper()
	s.domain.Match(descriptors, &s.call)
	keys := map[limiter.Key]bool{}
	for _, hit := range s.call.Hits {
		if err := hit.Limit.Validate(); err != nil || keys[hit.Key] {
			s.t.Fatalf("a hit repeats a key or has a bad limit: %v", err)
		}
		keys[hit.Key] = true
	}
	if _, err := s.store.Decide(s.t.Context(), limiter.Request{Hits: s.call.Hits}); err != nil {
		s.t.Fatal(err)
	}
	return s.call.Settle()
}

// ask sends descriptors written as "ENTRIES[*COST][@AMOUNT/UNIT]", with units by
// number. It answers with the code and what remains of each: "-" for no limit,
// "over", or "shadow" for an exceeded shadow rule.
func (s *service) ask(request string) string {
	s.t.Helper()
	var descriptors []ratelimit.Descriptor
	for text := range strings.FieldsSeq(request) {
		text, override, overridden := strings.Cut(text, "@")
		text, cost, costed := strings.Cut(text, "*")
		d := ratelimit.Descriptor{Entries: entries(text), Cost: 1}
		var err error
		if costed {
			d.Cost, err = strconv.ParseInt(cost, 10, 64)
		}
		if overridden {
			d.Override = &ratelimit.Override{}
			_, err = fmt.Sscanf(override, "%d/%d", &d.Override.Amount, &d.Override.Unit)
		}
		if err != nil {
			s.t.Fatal(err)
		}
		descriptors = append(descriptors, d)
	}
	answer := []string{"no"}
	if s.decide(descriptors) {
		answer[0] = "ok"
	}
	for _, status := range s.call.Statuses {
		switch {
		case status.Rule == nil:
			answer = append(answer, "-")
		case status.Over:
			answer = append(answer, "over")
		case status.Exceeded:
			answer = append(answer, "shadow")
		default:
			answer = append(answer, fmt.Sprint(status.Remaining))
		}
	}
	return strings.Join(answer, " ")
}

func TestCounting(t *testing.T) {
	stop := ratelimit.Options{StopWhenOver: true}
	for name, test := range map[string]struct {
		opts  ratelimit.Options
		steps []string
	}{
		"refusals are charged to all": {steps: []string{"two*2 ten: ok 0 9", "two ten: no over 8", "two=b none: ok 1 -"}},
		"duplicates count in order":   {steps: []string{"two two two: no 1 0 over"}},
		"a read passes at the limit":  {steps: []string{"two*2: ok 0", "two*0 zero*0: ok 0 0", "two zero: no over over", "two*0: no over"}},
		"refunds":                     {steps: []string{"two*5: no over", "two*-1: ok 0", "two*-99: ok 2", "two*-9 two*3: no 2 over"}},
		"huge costs saturate":         {steps: []string{"ten ten*9223372036854775807 ten*9223372036854775807: no 9 over over", "ten*0: no over"}},
		"overrides":                   {steps: []string{"two@5/3 two: ok 4 0", "two@5/4: ok 4", "none@0/1: no over", "ten@1/0: ok 9"}},
		"replacing":                   {steps: []string{"two ten vip: ok - 9 4294967295", "two: ok 1"}},
		"sharing":                     {steps: []string{"file=a.png,ip=1: ok 9", "file=b.png,ip=1 file=b.png,ip=2: ok 8 9"}},
		"keys do not collide":         {steps: []string{"tenant=a_user_b,user=c tenant=a,user=b_user_c: ok 9 9"}},
		"shadow rule":                 {steps: []string{"trial trial: ok 0 shadow"}},
		"quotas are alternatives":     {steps: []string{"quota=a: ok 0", "quota=a quota=b: ok over 0", "quota=a quota=b ten: no over over 9"}},
		"shadow mode":                 {ratelimit.Options{ShadowMode: true}, []string{"zero: ok over"}},
		"quota mode":                  {ratelimit.Options{QuotaMode: true}, []string{"zero ten: ok over 9", "zero none: ok over -", "zero trial*2: ok over shadow", "zero vip: no over 4294967295"}},
		"stop spares the others":      {stop, []string{"two*3 ten: no over 10", "two*0 ten: no over 10", "ten ten zero: no 10 10 over", "ten: ok 9"}},
		"stop judges each cost alone": {stop, []string{"two*2 two*2 ten: no 0 over 9", "two=b*2 two=b*2 zero: no 2 2 over", "two two ten: no over over 9"}},
		"stop at the limit":           {stop, []string{"two*2: ok 0", "two*0 ten: ok 0 9"}},
		"stop with a shadow rule":     {stop, []string{"trial*2 two: ok shadow 1", "trial two: ok shadow 0", "trial two: no shadow over"}},
		"stop with quotas":            {stop, []string{"quota=a*2 quota=b ten: ok over 0 9", "quota=a ten: no over 9"}},
		"stop with two amounts":       {stop, []string{"two*2 two*3@5/3 ten: ok 0 0 9", "two@9/3 two ten: no 3 over 9"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newService(t, test.opts)
			for _, step := range test.steps {
				request, want, _ := strings.Cut(step, ": ")
				if got := s.ask(request); got != want {
					t.Fatalf("%s: got %q, want %q", request, got, want)
				}
			}
		})
	}
}

// The model charges each descriptor by itself, in order.
func TestMergedHitsAgreeWithModel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2)) //nolint:gosec // The test must repeat.
	s := newService(t, ratelimit.Options{})
	counts := map[string]int64{}
	for step := range 500 {
		descriptors := make([]ratelimit.Descriptor, 1+random.IntN(24))
		for i := range descriptors {
			key := []string{"two", "ten", "trial"}[random.IntN(3)]
			descriptors[i] = ratelimit.Descriptor{Entries: entries(fmt.Sprint(key, "=", step/3+random.IntN(3))), Cost: random.Int64N(3)}
			if random.IntN(4) == 0 {
				descriptors[i].Override = &ratelimit.Override{Amount: random.Uint32N(20), Unit: ratelimit.Hour}
			}
		}
		allowed, wantAllowed := s.decide(descriptors), true
		for i, d := range descriptors {
			counts[d.Entries[0].String()] += d.Cost
			got, count := s.call.Statuses[i], counts[d.Entries[0].String()]
			left := int64(got.Amount) - count
			if got.Count != count || got.Exceeded != (left < 0) || int64(got.Remaining) != max(left, 0) {
				t.Fatalf("step %d, descriptor %d: got %+v, want count %d", step, i, got, count)
			}
			wantAllowed = wantAllowed && (left >= 0 || got.Rule.Shadow)
		}
		if allowed != wantAllowed {
			t.Fatalf("step %d: got allowed %t", step, allowed)
		}
	}
}

func TestResetAfter(t *testing.T) {
	s := newService(t, ratelimit.Options{})
	for override, want := range map[ratelimit.Override]time.Duration{
		{Unit: ratelimit.Second}:                           time.Second,
		{Unit: ratelimit.Second, Multiplier: 30}:           30 * time.Second,
		{Unit: ratelimit.Day}:                              24 * time.Hour,
		{Unit: ratelimit.Week}:                             48 * time.Hour, // From a Tuesday to Thursday.
		{Unit: ratelimit.Year, Multiplier: math.MaxUint32}: (100*365 - 21915) * 24 * time.Hour,
	} {
		s.decide([]ratelimit.Descriptor{{Cost: 1, Override: &override}})
		if got := s.call.Statuses[0].ResetAfter; got != want {
			t.Errorf("%+v: got %s, want %s", override, got, want)
		}
	}
}

func TestRefusalWithoutCountStands(t *testing.T) {
	var call ratelimit.Call
	domain(t, ratelimit.Options{}, rules).Match([]ratelimit.Descriptor{{Entries: entries("ten"), Cost: 1}}, &call)
	call.Hits[0].Result.Refused = true
	if call.Settle() || !call.Statuses[0].Over || call.Statuses[0].Remaining != 0 {
		t.Errorf("got %+v, want a refusal", call.Statuses[0])
	}
}

func TestHeadline(t *testing.T) {
	for request, want := range map[string]int{
		"ten two two=b":       1,
		"zero zero=b quota*2": 1,
		"trial*2 quota*2":     0,
		"vip none":            -1,
	} {
		s := newService(t, ratelimit.Options{})
		s.ask(request)
		if got := s.call.Headline(); want < 0 && got != nil || want >= 0 && got != &s.call.Statuses[want] {
			t.Errorf("%s: got %+v, want status %d", request, got, want)
		}
	}
}

func TestMetadata(t *testing.T) {
	s := newService(t, ratelimit.Options{})
	for _, step := range []struct {
		request string
		want    ratelimit.Metadata
	}{
		{"two ten", ratelimit.Metadata{"tier": "a", "nested": ratelimit.Metadata{"x": 1.0, "z": []any{true, nil}}}},
		{"two", ratelimit.Metadata{"tier": "a", "nested": ratelimit.Metadata{"x": 1.0}}},
		{"two", nil},
	} {
		s.ask(step.request)
		if diff := cmp.Diff(step.want, s.call.Metadata()); diff != "" {
			t.Errorf("%s (-want +got):\n%s", step.request, diff)
		}
	}
}
