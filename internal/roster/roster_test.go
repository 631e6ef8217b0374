package roster

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestRosterKnowsWhoHoldsEachKey(t *testing.T) {
	const members, keys = 4000, 6000
	hashOf := func(key int) string {
		hash := sha256.Sum256(fmt.Append(nil, key))
		return string(hash[:])
	}
	random, roster := rand.New(rand.NewPCG(1, 2)), new(Rosters).Of("shop")
	holders, held := map[int]string{}, map[string]int{}
	for stamp := range int64(30_000) {
		m, key := Member{Name: fmt.Sprint(random.IntN(members)), Stamp: stamp + 1}, random.IntN(keys)
		if old, had := held[m.Name]; had && holders[old] == m.Name {
			delete(holders, old)
		}
		if random.IntN(4) > 0 {
			m.Keys, m.Terms, holders[key], held[m.Name] = hashOf(key), "{}", m.Name, key
		}
		roster.Apply(m)
		roster.Apply(Member{Name: m.Name, Stamp: stamp}) // A deletion that comes late.
	}
	for key := range keys {
		if got, _ := roster.Rival(Member{Keys: hashOf(key)}); got != holders[key] {
			t.Fatalf("key %d: got holder %q, want %q", key, got, holders[key])
		}
	}
}
