package policy_test

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/weirproject/weir/policy"
)

func TestRosterKnowsWhoHoldsEachKey(t *testing.T) {
	const members, keys = 4000, 6000
	hashOf := func(key int) string {
		hash := sha256.Sum256(fmt.Append(nil, key))
		return string(hash[:])
	}
	random, roster := rand.New(rand.NewPCG(1, 2)), new(policy.Rosters).Of("shop")
	holders, held := map[int]string{}, map[string]int{}
	for stamp := range int64(30_000) {
		m, key := policy.Member{Name: fmt.Sprint(random.IntN(members)), Stamp: stamp + 1}, random.IntN(keys)
		if old, had := held[m.Name]; had && holders[old] == m.Name {
			delete(holders, old)
		}
		if random.IntN(4) > 0 {
			m.Keys, m.Terms, holders[key], held[m.Name] = hashOf(key), "{}", m.Name, key
		}
		roster.Apply(m)
		roster.Apply(policy.Member{Name: m.Name, Stamp: stamp}) // A deletion that comes late.
	}
	for key := range keys {
		if got, _ := roster.Rival(policy.Member{Keys: hashOf(key)}); got != holders[key] {
			t.Fatalf("key %d: got holder %q, want %q", key, got, holders[key])
		}
	}
}
