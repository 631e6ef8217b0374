package roster

import (
	"crypto/sha256"
	"encoding/json"
	"iter"
	"sync/atomic"
)

// A Member is a consumer that was made at run time, in the form in which it is stored.
type Member struct {
	Name string
	// Keys are the SHA-256 hashes of its API keys, joined.
	Keys string
	// Terms is a [Terms] as JSON. It is empty if the member has been deleted.
	Terms string
	// Stamp orders changes, which may arrive late or twice.
	Stamp int64
}

type keyHash = [sha256.Size]byte

// Hashes yields the hash of each of the member's keys, with its number.
func (m Member) Hashes() iter.Seq2[int, keyHash] {
	return func(yield func(int, keyHash) bool) {
		var hash keyHash
		for i := range len(m.Keys) / sha256.Size {
			copy(hash[:], m.Keys[i*sha256.Size:])
			if !yield(i, hash) {
				return
			}
		}
	}
}

// Terms are a member's plans, and its own limits in the policy format.
type Terms struct {
	Plans  []string          `json:"plans,omitempty"`
	Limits []json.RawMessage `json:"limits,omitempty"`
}

// SharedTerms belong to all members that have the same.
type SharedTerms struct {
	// Text is a [Terms] as JSON.
	Text string
	// Compiled is where package policy keeps what it makes of Text.
	Compiled atomic.Value

	members int
}

// A StandIn is what a member's own limit is counted under if the policy has no limit
// like it, so that members cannot add metric series.
type StandIn struct{ Quota, Shadow bool }

// StandIns returns them all. Their indexes go on where those of a domain's limits end.
func StandIns() []StandIn {
	return []StandIn{{}, {Quota: true}, {Shadow: true}, {Quota: true, Shadow: true}}
}
