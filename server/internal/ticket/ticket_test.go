package ticket

import (
	"encoding/base64"
	"encoding/binary"
	"hash/crc32"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weirproject/weir/limiter"
)

func sample() *Ticket {
	id := limiter.NewID("limit")
	return &Ticket{Kind: Prepayment, ID: limiter.NewID("ticket"), Expires: 1 << 41, Cost: 7, Domain: "shop", Buckets: []Bucket{
		{Key: id.Key("ann"), Receipt: 1 << 50, Name: "tokens", Degraded: true, Limit: limiter.Limit{
			ID: id, Algorithm: limiter.FixedWindow, Amount: 9, Period: time.Hour, Burst: 3, Window: limiter.CalendarHour, Location: time.UTC,
			Charging: limiter.Postpaid, BlockFor: time.Minute, BlockOnReached: true, Store: "other", Sharing: limiter.Split, SplitAbove: 2.5,
			Smoothing: limiter.Smoothing{Threshold: 1, Step: 2, Trigger: 0.5, Delay: time.Second}, OnFailure: limiter.FailOpen, IdleTTL: time.Hour,
		}},
		{Key: id.Key("bob"), Receipt: 5, Limit: limiter.Limit{Algorithm: limiter.Slots, Amount: 1, Period: time.Second}},
	}}
}

func TestRoundTrip(t *testing.T) {
	got, err := Parse(sample().String())
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(sample(), got, cmp.Transformer("name", (*time.Location).String)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestBadTicketsAreRefused(t *testing.T) {
	texts := map[string]string{"too long": strings.Repeat("A", MaxBytes+1)}
	for name, spoil := range map[string]func(*Ticket){
		"unknown kind":    func(t *Ticket) { t.Kind = 9 },
		"negative cost":   func(t *Ticket) { t.Cost = -1 },
		"no period":       func(t *Ticket) { t.Buckets[0].Limit.Period = 0 },
		"unknown zone":    func(t *Ticket) { t.Buckets[0].Limit.Location = time.FixedZone("Nowhere", 0) },
		"one key twice":   func(t *Ticket) { t.Buckets[0].Key = t.Buckets[1].Key },
		"nameless slot":   func(t *Ticket) { t.Buckets[1].Receipt = 0 },
		"lease of a rate": func(t *Ticket) { t.Kind = Lease },
	} {
		spoilt := sample()
		spoil(spoilt)
		texts[name] = spoilt.String()
	}
	whole := sample().String()
	for end := range len(whole) {
		texts[whole[:end]] = whole[:end]
	}
	for name, text := range texts {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q is accepted", name)
		}
	}
}

func FuzzParse(f *testing.F) {
	var c coder
	c.ticket(sample())
	for end := range len(c.data) + 1 {
		f.Add(c.data[:end:end])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		parsed, err := Parse(base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint32(data[:len(data):len(data)], crc32.ChecksumIEEE(data))))
		if err != nil {
			return
		}
		if again, err := Parse(parsed.String()); err != nil || again.String() != parsed.String() {
			t.Errorf("%+v reads back as %+v, %v", parsed, again, err)
		}
	})
}
