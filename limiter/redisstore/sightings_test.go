package redisstore

import (
	"testing"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
	"github.com/weirproject/weir/limiter/internal/storetest"
)

func TestALateRefusalDoesNotHideARefund(t *testing.T) {
	clock := newClock(new(storetest.Clock).Now)
	seen, now := newSightings(clock), clock.now()
	hit := limiter.Hit{Key: storetest.NewKey(), Limit: &limiter.Limit{Amount: 1, Period: time.Hour}, Cost: 1}
	sight := func(ran, used int64) (refuses bool) {
		hit.Result.Refused = used > 0
		req := limiter.Request{Hits: []limiter.Hit{hit}}
		seen.record(req, answer{
			buckets: []step.Bucket{{State: step.State{Counts: step.Counts{Used: used, Stamp: ran}}}},
			timing:  timing{sent: now, received: now, ran: ran},
		}, nil)
		return seen.refuses(req)
	}
	if !sight(now+1, 1) || sight(now+3, 0) {
		t.Fatal("want a refusal until the refund")
	}
	if sight(now+2, 1) {
		t.Error("an answer from before the refund is repeated after it")
	}
}
