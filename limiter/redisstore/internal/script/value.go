package script

import (
	"encoding/base64"
	"encoding/binary"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/limiter/internal/step"
)

// keyPrefix carries the version of the storage format.
const keyPrefix = "weir1"

// AppendKey appends a bucket's Redis key: the prefix, three characters of its
// group in braces, which pick the cluster slot, and its ID. That makes 30 bytes,
// the most that fit Redis's 32-byte allocation.
func AppendKey(b []byte, key limiter.Key) []byte {
	group := [3]byte{byte(key.Group >> 24), byte(key.Group >> 16), byte(key.Group >> 8)}
	b = base64.RawURLEncoding.AppendEncode(append(b, keyPrefix+"{"...), group[:])
	b[len(b)-1] = '}'
	return base64.RawURLEncoding.AppendEncode(b, key.ID[:])
}

// parseValue reads a stored bucket as lua/storage.lua does.
func parseValue(value string) step.State {
	var fields [3]int64
	if len(value) != 8*len(fields) {
		return step.State{}
	}
	for i := range fields {
		// Lua sees the number as a double, so round it the same way.
		n := float64(binary.LittleEndian.Uint64([]byte(value[8*i : 8*i+8])))
		if n > limiter.MaxCount {
			return step.State{}
		}
		fields[i] = int64(n)
	}
	return step.State{Used: fields[0], Stamp: fields[1], Carry: fields[2]}
}
