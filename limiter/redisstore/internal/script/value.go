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

// The sizes of a value's parts. Most have only counts; extras come before a log.
const (
	countsBytes = 24
	extrasBytes = 24
	entryBytes  = 16
)

// parseValue reads a stored bucket as lua/storage.lua does.
func parseValue(value string) step.State {
	head := min(len(value), countsBytes+extrasBytes)
	if len(value) != countsBytes && (head != countsBytes+extrasBytes || (len(value)-head)%entryBytes != 0) {
		return step.State{}
	}
	var fields [6]int64
	for i := range head / 8 {
		n := number(value[8*i:])
		if n > limiter.MaxCount {
			return step.State{}
		}
		fields[i] = int64(n)
	}
	s := step.State{
		Counts: step.Counts{Used: fields[0], Stamp: fields[1], Carry: fields[2]},
		Extras: step.Extras{BlockedUntil: fields[3], Allowance: fields[4], AllowanceSince: fields[5]},
	}
	if log := value[head:]; log != "" {
		s.Log = make([]step.Entry, 0, len(log)/entryBytes+1) // with room for this batch's
		for ; log != ""; log = log[entryBytes:] {
			s.Log = append(s.Log, step.Entry{At: int64(min(number(log), limiter.MaxCount)), Count: int64(min(number(log[8:]), limiter.MaxCount))})
		}
	}
	return s
}

// number reads an integer and rounds it as Lua does.
func number(value string) float64 {
	return float64(binary.LittleEndian.Uint64([]byte(value[:8])))
}
