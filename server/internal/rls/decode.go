package rls

import (
	"errors"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/server/internal/wire"
)

var errMalformed = errors.New("not a valid RateLimitRequest")

// The tags of RateLimitRequest and the messages in it. As in generated code, a
// field with another wire type is an unknown field.
const (
	varint    = wire.Varint
	delimited = wire.Delimited

	requestDomain     = 1<<3 | delimited
	requestDescriptor = 2<<3 | delimited
	requestHitsAddend = 3<<3 | varint

	descriptorEntry      = 1<<3 | delimited
	descriptorLimit      = 2<<3 | delimited
	descriptorHitsAddend = 3<<3 | delimited
	descriptorNegative   = 4<<3 | varint

	entryKey   = 1<<3 | delimited
	entryValue = 2<<3 | delimited

	overrideAmount     = 1<<3 | varint
	overrideUnit       = 2<<3 | varint
	overrideMultiplier = 3<<3 | delimited

	wrapperValue = 1<<3 | varint
)

// decode overwrites r with a RateLimitRequest, and does not keep data.
//
// Generated code rejects a string that is not UTF-8, and Envoy lets a request
// pass when its call fails, so one odd byte in a header would escape every limit.
// This decoder takes the bytes as they are. It also allocates only once: all
// strings are slices of one copy of data.
func (r *request) decode(data []byte) error {
	*r = request{descriptors: r.descriptors[:0], entries: r.entries[:0]}
	in := wire.NewReader(data)
	for !r.overfull && in.Next(len(data)) {
		switch in.Tag {
		case requestDomain:
			r.domain = in.Text()
		case requestDescriptor:
			r.decodeDescriptor(&in)
		case requestHitsAddend:
			r.hitsAddend = uint32(in.Number)
		}
	}
	if in.Malformed {
		return errMalformed
	}
	return nil
}

func (r *request) decodeDescriptor(in *wire.Reader) {
	var d descriptor
	first := len(r.entries)
	for end := in.Enter(); len(r.entries) <= maxEntries && in.Next(end); {
		switch in.Tag {
		case descriptorEntry:
			r.entries = append(r.entries, decodeEntry(in))
		case descriptorLimit:
			d.hasOverride = true
			d.override.decode(in)
		case descriptorHitsAddend:
			d.hitsAddend, d.hasHitsAddend = decodeWrapper(in, d.hitsAddend), true
		case descriptorNegative:
			d.negative = in.Number != 0
		}
	}
	d.entries = r.entries[first:len(r.entries):len(r.entries)]
	r.descriptors = append(r.descriptors, d)
	r.overfull = len(r.descriptors) > maxDescriptors || len(r.entries) > maxEntries
}

func decodeEntry(in *wire.Reader) (entry policy.Attribute) {
	for end := in.Enter(); in.Next(end); {
		switch in.Tag {
		case entryKey:
			entry.Name = in.Text()
		case entryValue:
			entry.Value = in.Text()
		}
	}
	return entry
}

// decode merges into o, as protobuf does with a message field that comes twice.
func (o *override) decode(in *wire.Reader) {
	for end := in.Enter(); in.Next(end); {
		switch in.Tag {
		case overrideAmount:
			o.amount = uint32(in.Number)
		case overrideUnit:
			o.unit = unit(in.Number)
		case overrideMultiplier:
			o.multiplier, o.hasMultiplier = uint32(decodeWrapper(in, uint64(o.multiplier))), true
		}
	}
}

func decodeWrapper(in *wire.Reader, value uint64) uint64 {
	for end := in.Enter(); in.Next(end); {
		if in.Tag == wrapperValue {
			value = in.Number
		}
	}
	return value
}
