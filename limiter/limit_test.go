package limiter_test

import (
	"strings"
	"testing"
	"time"

	"github.com/weirproject/weir/limiter"
)

func TestValidateNamesTheFieldOutOfRange(t *testing.T) {
	for field, limit := range map[string]limiter.Limit{
		"algorithm":    {Period: time.Second, Algorithm: 200},
		"window 200":   {Period: time.Second, Algorithm: limiter.FixedWindow, Window: 200},
		"sharing":      {Period: time.Second, Sharing: 200},
		"charging":     {Period: time.Second, Charging: 200},
		"amount":       {Period: time.Second, Amount: -1},
		"burst":        {Period: time.Second, Burst: limiter.MaxCount + 1},
		"period":       {Period: time.Nanosecond},
		"fixed window": {Window: limiter.Forever},
	} {
		if err := limit.Validate(); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("%+v: got %v, want an error about %s", limit, err, field)
		}
	}
}
