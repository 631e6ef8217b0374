package rls

import (
	"errors"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/weirproject/weir/policy"
)

var errMalformed = errors.New("not a valid RateLimitRequest")

// The tags of RateLimitRequest and the messages in it. As in generated code, a
// field with another wire type is an unknown field.
const (
	varint    = uint64(protowire.VarintType)
	delimited = uint64(protowire.BytesType)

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
	in := reader{data: data, text: string(data)}
	for !r.overfull && in.next(len(data)) {
		switch in.tag {
		case requestDomain:
			r.domain = in.string()
		case requestDescriptor:
			r.decodeDescriptor(&in)
		case requestHitsAddend:
			r.hitsAddend = uint32(in.number)
		}
	}
	if in.malformed {
		return errMalformed
	}
	return nil
}

func (r *request) decodeDescriptor(in *reader) {
	var d descriptor
	first := len(r.entries)
	for end := in.enter(); len(r.entries) <= maxEntries && in.next(end); {
		switch in.tag {
		case descriptorEntry:
			r.entries = append(r.entries, decodeEntry(in))
		case descriptorLimit:
			d.hasOverride = true
			d.override.decode(in)
		case descriptorHitsAddend:
			d.hitsAddend, d.hasHitsAddend = decodeWrapper(in, d.hitsAddend), true
		case descriptorNegative:
			d.negative = in.number != 0
		}
	}
	d.entries = r.entries[first:len(r.entries):len(r.entries)]
	r.descriptors = append(r.descriptors, d)
	r.overfull = len(r.descriptors) > maxDescriptors || len(r.entries) > maxEntries
}

func decodeEntry(in *reader) (entry policy.Attribute) {
	for end := in.enter(); in.next(end); {
		switch in.tag {
		case entryKey:
			entry.Name = in.string()
		case entryValue:
			entry.Value = in.string()
		}
	}
	return entry
}

// decode merges into o, as protobuf does with a message field that comes twice.
func (o *override) decode(in *reader) {
	for end := in.enter(); in.next(end); {
		switch in.tag {
		case overrideAmount:
			o.amount = uint32(in.number)
		case overrideUnit:
			o.unit = unit(in.number)
		case overrideMultiplier:
			o.multiplier, o.hasMultiplier = uint32(decodeWrapper(in, uint64(o.multiplier))), true
		}
	}
}

func decodeWrapper(in *reader, value uint64) uint64 {
	for end := in.enter(); in.next(end); {
		if in.tag == wrapperValue {
			value = in.number
		}
	}
	return value
}

// A reader walks the fields of a message and of the messages in it.
type reader struct {
	data      []byte
	text      string // a copy of data
	malformed bool

	// The current field. A delimited one's content is data[start:at].
	tag, number uint64
	start, at   int
}

// next moves to the next field before the offset end, and reports whether there is one.
func (r *reader) next(end int) bool {
	if r.malformed || r.at >= end {
		return false
	}
	field, kind, n := protowire.ConsumeTag(r.data[r.at:end])
	if n < 0 || !field.IsValid() {
		r.malformed = true
		return false
	}
	r.tag = protowire.EncodeTag(field, kind)
	r.at += n

	var content []byte
	switch rest := r.data[r.at:end]; kind {
	case protowire.VarintType:
		r.number, n = protowire.ConsumeVarint(rest)
	case protowire.BytesType:
		content, n = protowire.ConsumeBytes(rest)
	default:
		n = protowire.ConsumeFieldValue(field, kind, rest)
	}
	if n < 0 {
		r.malformed = true
		return false
	}
	r.at += n
	r.start = r.at - len(content)
	return true
}

func (r *reader) string() string { return r.text[r.start:r.at] }

// enter moves into the current field, a message, and returns the offset of its end.
func (r *reader) enter() (end int) {
	end, r.at = r.at, r.start
	return end
}
