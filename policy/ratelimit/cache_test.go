package ratelimit_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/weirproject/weir/policy/ratelimit"
)

func (s *service) expect(steps ...string) {
	s.t.Helper()
	for _, step := range steps {
		request, want, _ := strings.Cut(step, ": ")
		if got := s.ask(request); got != want {
			s.t.Errorf("%s: got %q, want %q", request, got, want)
		}
	}
}

func TestTheLocalCache(t *testing.T) {
	const count = "two*0@100/3: ok " // An override reads the counter of the rule.
	for name, test := range map[string]struct {
		stop  bool
		steps []string
	}{
		"a spent counter is not charged": {steps: []string{"two*3 ten: no over 9", "two*5 ten: no over 8", "two*0: no over", count + "97"}},
		"one at its limit is charged":    {steps: []string{"two*2: ok 0", "two*0: ok 0", "two: no over", count + "97"}},
		"a shadow rule still passes":     {steps: []string{"trial*2: ok shadow", "trial ten: ok shadow 9"}},
		"a refund gets through":          {steps: []string{"two*3: no over", "two*-2: ok 1", "two: ok 0"}},
		"quotas are alternatives":        {steps: []string{"quota*2: no over", "quota quota=b: ok over 0", "quota quota=b: no over over"}},
		"stop charges nothing else":      {stop: true, steps: []string{"two*3: no over", "two ten*20 ten=b: no over 10 10", "ten: ok 9"}},
		"stop charges what is allowed":   {stop: true, steps: []string{"trial*2 quota*2: no shadow over", "trial quota quota=b ten: ok shadow over 0 9"}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				newService(t, ratelimit.Options{LocalCacheBytes: 1, StopWhenOver: test.stop}).expect(test.steps...)
			})
		})
	}
}

func TestTheLocalCacheForgets(t *testing.T) {
	// The store's clock stands half a second into every window.
	for request, life := range map[string]time.Duration{"two*3": time.Second, "two*3@2/1": time.Second / 2} {
		synctest.Test(t, func(t *testing.T) {
			s := newService(t, ratelimit.Options{LocalCacheBytes: 1})
			s.ask(request)
			reset := s.call.Statuses[0].ResetAfter
			time.Sleep(life - time.Nanosecond)
			if s.ask(request); len(s.call.Hits) != 0 || reset-s.call.Statuses[0].ResetAfter > time.Second {
				t.Errorf("%s: just before %v, got %d hits and %+v", request, life, len(s.call.Hits), s.call.Statuses[0])
			}
			time.Sleep(time.Nanosecond)
			if s.ask(request); len(s.call.Hits) != 1 {
				t.Errorf("%s: the store is not asked after %v", request, life)
			}
		})
	}
}

func TestTheLocalCacheIsBounded(t *testing.T) {
	const capacity = 4096
	synctest.Test(t, func(t *testing.T) {
		s := newService(t, ratelimit.Options{LocalCacheBytes: 1})
		for round := range 2 {
			cached := 0
			for i := range capacity + 10 {
				request := fmt.Sprintf("zero=%d-%d", round, i)
				if s.expect(request+": no over", request+": no over"); s.call.Statuses[0].Cached {
					cached++
				}
			}
			if cached != capacity {
				t.Errorf("round %d: %d counters were cached, want %d", round, cached, capacity)
			}
			time.Sleep(time.Second)
		}
	})
}
