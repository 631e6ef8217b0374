package rls

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	commonv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/common/ratelimit/v3"
	rlsv3 "github.com/envoyproxy/go-control-plane/envoy/service/ratelimit/v3"
	typev3 "github.com/envoyproxy/go-control-plane/envoy/type/v3"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/weirproject/weir/policy"
)

// message returns r as the generated type.
func (r *request) message() *rlsv3.RateLimitRequest {
	m := &rlsv3.RateLimitRequest{Domain: r.domain, HitsAddend: r.hitsAddend}
	for _, d := range r.descriptors {
		out := &commonv3.RateLimitDescriptor{IsNegativeHits: d.negative}
		for _, e := range d.entries {
			out.Entries = append(out.Entries, &commonv3.RateLimitDescriptor_Entry{Key: e.Name, Value: e.Value})
		}
		if d.hasHitsAddend {
			out.HitsAddend = wrapperspb.UInt64(d.hitsAddend)
		}
		if o := d.override; d.hasOverride {
			out.Limit = &commonv3.RateLimitDescriptor_RateLimitOverride{RequestsPerUnit: o.amount, Unit: typev3.RateLimitUnit(o.unit)}
			if o.hasMultiplier {
				out.Limit.UnitMultiplier = wrapperspb.UInt32(o.multiplier)
			}
		}
		m.Descriptors = append(m.Descriptors, out)
	}
	return m
}

func checkDecodesLikeGeneratedCode(t *testing.T, r *request, wire []byte) {
	t.Helper()
	var want rlsv3.RateLimitRequest
	wantErr := proto.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(wire, &want)
	err := r.decode(wire)
	switch {
	case r.overfull, wantErr != nil && strings.Contains(wantErr.Error(), "UTF-8"):
		// The two differ here on purpose.
	case (err == nil) != (wantErr == nil):
		t.Fatalf("%x: error %v, but generated code gives %v", wire, err, wantErr)
	case err == nil && !proto.Equal(r.message(), &want):
		t.Fatalf("%x:\n got %v\nwant %v", wire, r.message(), &want)
	}
}

// randomMessage has fields in any order, repeated, unknown and of the wrong type.
func randomMessage(rng *rand.Rand, depth int) []byte {
	var b []byte
	for range rng.IntN(6) {
		field := protowire.Number(1 + rng.IntN(5))
		switch kind := rng.IntN(10); {
		case kind < 3:
			b = protowire.AppendVarint(protowire.AppendTag(b, field, protowire.VarintType), rng.Uint64()>>rng.IntN(65))
		case kind == 3:
			b = protowire.AppendFixed32(protowire.AppendTag(b, field, protowire.Fixed32Type), rng.Uint32())
		case kind == 4 && depth > 0:
			b = append(protowire.AppendTag(b, field, protowire.StartGroupType), randomMessage(rng, depth-1)...)
			b = protowire.AppendTag(b, field, protowire.EndGroupType)
		case kind == 5 || depth == 0:
			b = protowire.AppendString(protowire.AppendTag(b, field, protowire.BytesType), strings.Repeat("xy", rng.IntN(80)))
		default:
			b = protowire.AppendBytes(protowire.AppendTag(b, field, protowire.BytesType), randomMessage(rng, depth-1))
		}
	}
	return b
}

func randomRequest(rng *rand.Rand) *request {
	word := func() string { return strings.Repeat("é"+string(rune('a'+rng.IntN(26))), rng.IntN(60)) }
	coin := func() bool { return rng.IntN(2) == 0 }
	r := &request{domain: word(), hitsAddend: rng.Uint32() >> rng.IntN(33), descriptors: make([]descriptor, rng.IntN(4))}
	for i := range r.descriptors {
		d := descriptor{
			hitsAddend: rng.Uint64() >> rng.IntN(65), hasHitsAddend: coin(), negative: coin(), hasOverride: coin(),
			override: override{amount: rng.Uint32(), unit: unit(rng.IntN(10) - 1), multiplier: rng.Uint32N(3), hasMultiplier: coin()},
		}
		for range rng.IntN(4) {
			d.entries = append(d.entries, policy.Attribute{Name: word(), Value: word()})
		}
		r.descriptors[i] = d
	}
	return r
}

func marshal(t testing.TB, m proto.Message) []byte {
	t.Helper()
	wire, err := proto.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return wire
}

func TestDecodeAgreesWithGeneratedCode(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var reused request
	for range 3000 {
		checkDecodesLikeGeneratedCode(t, &reused, randomMessage(rng, 4))
		wire := marshal(t, randomRequest(rng).message())
		checkDecodesLikeGeneratedCode(t, &reused, wire)
		if len(wire) > 0 {
			checkDecodesLikeGeneratedCode(t, &reused, wire[:rng.IntN(len(wire))])
			wire[rng.IntN(len(wire))] = byte(rng.Uint32())
			checkDecodesLikeGeneratedCode(t, &reused, wire)
		}
	}
}

func FuzzDecode(f *testing.F) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 8 {
		f.Add(marshal(f, randomRequest(rng).message()))
		f.Add(randomMessage(rng, 4))
	}
	f.Fuzz(func(t *testing.T, wire []byte) { checkDecodesLikeGeneratedCode(t, new(request), wire) })
}

func typicalRequest(t testing.TB) []byte {
	entries := []policy.Attribute{{Name: "consumer", Value: "acme"}, {Name: "path", Value: "/orders"}}
	return marshal(t, (&request{domain: "shop", descriptors: []descriptor{{entries: entries}}}).message())
}

func TestDecodeAllocatesOnceAndKeepsNoInput(t *testing.T) {
	wire := typicalRequest(t)
	var r request
	var err error
	if got := testing.AllocsPerRun(100, func() { err = r.decode(wire) }); got != 1 || err != nil {
		t.Errorf("%v allocations and error %v, want 1 and none", got, err)
	}
	clear(wire)
	if r.domain != "shop" || r.descriptors[0].entries[1].Value != "/orders" {
		t.Errorf("after its input was reused, the request is %v", r.message())
	}
}

func TestDecodeStopsAtItsLimits(t *testing.T) {
	for _, c := range []struct {
		descriptors, entries int
		overfull             bool
	}{
		{maxDescriptors, maxEntries / maxDescriptors, false},
		{maxDescriptors + 1, 0, true},
		{1, maxEntries + 1, true},
		{50 * maxDescriptors, 0, true},
	} {
		sent := request{descriptors: slices.Repeat([]descriptor{{entries: make([]policy.Attribute, c.entries)}}, c.descriptors)}
		var r request
		if err := r.decode(marshal(t, sent.message())); err != nil || r.overfull != c.overfull || len(r.descriptors) > maxDescriptors+1 {
			t.Errorf("%+v: error %v, overfull %v, %d descriptors kept", c, err, r.overfull, len(r.descriptors))
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	wire := typicalRequest(b)
	b.Run("weir", func(b *testing.B) {
		var r request
		for b.Loop() {
			if err := r.decode(wire); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("generated", func(b *testing.B) {
		for b.Loop() {
			if err := proto.Unmarshal(wire, new(rlsv3.RateLimitRequest)); err != nil {
				b.Fatal(err)
			}
		}
	})
}
