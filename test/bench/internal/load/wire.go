package load

import (
	"bytes"
	"encoding/binary"
	"strconv"

	rlsv3 "github.com/envoyproxy/go-control-plane/envoy/service/ratelimit/v3"
	"golang.org/x/net/http2/hpack"
	"google.golang.org/protobuf/encoding/protowire"
)

// grpcPrefixBytes precede each message: a compression flag and a length.
const grpcPrefixBytes = 5

// headerBlocks returns the first call's headers, and the indexed form that all
// later calls use.
func headerBlocks(authority string) (first, later []byte) {
	var buf bytes.Buffer
	encoder := hpack.NewEncoder(&buf)
	encode := func() []byte {
		buf.Reset()
		for _, field := range []hpack.HeaderField{
			{Name: ":method", Value: "POST"},
			{Name: ":scheme", Value: "http"},
			{Name: ":path", Value: rlsv3.RateLimitService_ShouldRateLimit_FullMethodName},
			{Name: ":authority", Value: authority},
			{Name: "te", Value: "trailers"},
			{Name: "content-type", Value: "application/grpc"},
			{Name: "grpc-timeout", Value: "1000m"},
		} {
			_ = encoder.WriteField(field) // A bytes.Buffer takes every write.
		}
		return bytes.Clone(buf.Bytes())
	}
	return encode(), encode()
}

// appendRequest appends a gRPC-framed RateLimitRequest for one value to the empty b.
func appendRequest(b []byte, o *Options, value uint64) []byte {
	drawn := strconv.AppendUint(make([]byte, 0, 20), value, 10)
	b = appendField(append(b, make([]byte, grpcPrefixBytes)...), 1, []byte(o.Domain))
	for _, entries := range o.Descriptors {
		descriptor := make([]byte, 0, 128)
		for _, entry := range entries {
			text := drawn
			if entry.Value != "" {
				text = []byte(entry.Value)
			}
			descriptor = appendField(descriptor, 1, appendField(appendField(make([]byte, 0, 64), 1, []byte(entry.Key)), 2, text))
		}
		b = appendField(b, 2, descriptor)
	}
	binary.BigEndian.PutUint32(b[1:], uint32(len(b)-grpcPrefixBytes))
	return b
}

func appendField(b []byte, number protowire.Number, value []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(b, number, protowire.BytesType), value)
}

// overallCode reads the verdict from the start of a gRPC-framed RateLimitResponse,
// where every encoder in use puts field 1.
func overallCode(data []byte) rlsv3.RateLimitResponse_Code {
	if len(data) < grpcPrefixBytes+2 || uint64(data[grpcPrefixBytes]) != protowire.EncodeTag(1, protowire.VarintType) {
		return rlsv3.RateLimitResponse_UNKNOWN
	}
	return rlsv3.RateLimitResponse_Code(data[grpcPrefixBytes+1])
}
