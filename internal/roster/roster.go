// Package roster holds the consumers that are made at run time, where a decision can
// find them by name or by API key. The server fills it and package policy reads it.
package roster

import (
	"crypto/sha256"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// Rosters hold the members of every domain. They outlast any one policy. The zero
// value is ready to use, and safe for concurrent use.
type Rosters struct {
	mu       sync.Mutex
	byDomain map[string]*Roster
}

// Of returns a domain's roster, which it makes if there is none.
func (rs *Rosters) Of(domain string) *Roster {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	if rs.byDomain == nil {
		rs.byDomain = map[string]*Roster{}
	}
	if rs.byDomain[domain] == nil {
		rs.byDomain[strings.Clone(domain)] = &Roster{byName: map[string]uint32{}, terms: map[string]*SharedTerms{}}
	}
	return rs.byDomain[domain]
}

// Domains returns the names of the domains that have a roster, sorted.
func (rs *Rosters) Domains() []string {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	return slices.Sorted(maps.Keys(rs.byDomain))
}

// rowsPerBlock lets a roster grow without copying, which would stall decisions.
const rowsPerBlock = 1024

// A Roster is one domain's members. A member costs one small allocation without
// pointers, and those with equal terms share them. It is safe for concurrent use.
type Roster struct {
	// size is the number of rows. While it is zero, decisions take no lock.
	size atomic.Uint32

	// A change holds both locks, so that work that takes long can hold keeper alone,
	// and let decisions go on.
	keeper sync.Mutex
	mu     sync.RWMutex
	blocks []*[rowsPerBlock]row
	byName map[string]uint32
	byKey  keyIndex

	// These need only keeper.
	terms  map[string]*SharedTerms
	sorted []uint32 // rows by name, without those added since the last page
}

// A row stays when its member is deleted, so that an older change cannot undo that.
type row struct {
	text     string // the name, then the keys
	nameSize int
	terms    *SharedTerms // nil once deleted
	stamp    int64
}

func (r *row) name() string { return r.text[:r.nameSize] }
func (r *row) keys() string { return r.text[r.nameSize:] }

func (r *row) member() Member {
	m := Member{Name: r.name(), Keys: r.keys(), Stamp: r.stamp}
	if r.terms != nil {
		m.Terms = r.terms.Text
	}
	return m
}

func (ro *Roster) row(i uint32) *row { return &ro.blocks[i/rowsPerBlock][i%rowsPerBlock] }

// Apply adds, replaces or deletes a member, unless the roster has a later change of it.
// Of two members that list one key, the later holds it.
func (ro *Roster) Apply(m Member) {
	ro.keeper.Lock()
	defer ro.keeper.Unlock()
	i, known := ro.byName[m.Name]
	if known && ro.row(i).stamp >= m.Stamp {
		return
	}
	next := row{text: m.Name + m.Keys, nameSize: len(m.Name), terms: ro.share(m.Terms), stamp: m.Stamp}

	ro.mu.Lock()
	defer ro.mu.Unlock()
	if known {
		ro.vacate(i)
	} else if i = ro.size.Add(1) - 1; i%rowsPerBlock == 0 {
		ro.blocks = append(ro.blocks, new([rowsPerBlock]row))
	}
	*ro.row(i), ro.byName[next.name()] = next, i
	for _, hash := range m.Hashes() {
		if t, tag := ro.byKey.locate(&hash); !ro.contest(t, tag, &hash, i) {
			t.add(keyEntry{tag: tag, row: i})
		}
	}
}

// contest reports whether a key is held, and passes it to row i if that is the later.
func (ro *Roster) contest(t *keyTable, tag uint32, hash *keyHash, i uint32) bool {
	place, held := ro.find(t, tag, hash)
	if held && ro.row(t.entries[place].row).stamp < ro.row(i).stamp {
		t.entries[place].row = i
	}
	return held
}

// find returns the place of a key's entry.
func (ro *Roster) find(t *keyTable, tag uint32, hash *keyHash) (int, bool) {
	for place := range t.places(tag) {
		for keys := ro.row(t.entries[place].row).keys(); len(keys) >= sha256.Size; keys = keys[sha256.Size:] {
			if keys[:sha256.Size] == string(hash[:]) {
				return place, true
			}
		}
	}
	return 0, false
}

func (ro *Roster) share(text string) *SharedTerms {
	if text == "" {
		return nil
	}
	t := ro.terms[text]
	if t == nil {
		t = &SharedTerms{Text: strings.Clone(text)}
		ro.terms[t.Text] = t
	}
	t.members++
	return t
}

// vacate gives up a row's keys and terms.
func (ro *Roster) vacate(i uint32) {
	r := ro.row(i)
	for _, hash := range r.member().Hashes() {
		t, tag := ro.byKey.locate(&hash)
		if place, held := ro.find(t, tag, &hash); held && t.entries[place].row == i {
			t.remove(place)
		}
	}
	if r.terms != nil {
		if r.terms.members--; r.terms.members == 0 {
			delete(ro.terms, r.terms.Text)
		}
	}
}

// An Entry is what a decision needs of a member. Its Terms are nil if there is no such
// member, or if it has been deleted.
type Entry struct {
	Name  string
	Keyed bool
	Terms *SharedTerms
}

func (r *row) entry() Entry { return Entry{Name: r.name(), Keyed: r.keys() != "", Terms: r.terms} }

// WithKey returns the member that holds a key. Like [Roster.Named] and [Roster.Empty],
// it takes a nil roster for an empty one.
func (ro *Roster) WithKey(hash *[sha256.Size]byte) Entry {
	if ro.Empty() {
		return Entry{}
	}
	ro.mu.RLock()
	defer ro.mu.RUnlock()
	t, tag := ro.byKey.locate(hash)
	if place, held := ro.find(t, tag, hash); held {
		return ro.row(t.entries[place].row).entry()
	}
	return Entry{}
}

// Named returns the member of that name.
func (ro *Roster) Named(name string) Entry {
	if ro.Empty() {
		return Entry{}
	}
	ro.mu.RLock()
	defer ro.mu.RUnlock()
	if i, known := ro.byName[name]; known {
		return ro.row(i).entry()
	}
	return Entry{}
}

// Empty reports whether the roster has never had a member.
func (ro *Roster) Empty() bool { return ro == nil || ro.size.Load() == 0 }

// Get returns the named member, unless there is none or it has been deleted.
func (ro *Roster) Get(name string) (Member, bool) {
	ro.mu.RLock()
	defer ro.mu.RUnlock()
	i, known := ro.byName[name]
	if !known {
		return Member{}, false
	}
	return ro.row(i).member(), ro.row(i).terms != nil
}

// Rival returns another member that holds one of m's keys, and which key that is.
// The name is empty if there is none.
func (ro *Roster) Rival(m Member) (name string, key int) {
	for i, hash := range m.Hashes() {
		if holder := ro.WithKey(&hash); holder.Terms != nil && holder.Name != m.Name {
			return holder.Name, i
		}
	}
	return "", 0
}

// Page returns up to n members whose names sort after the given one, in order. Deleted
// ones are among them.
func (ro *Roster) Page(after string, n int) []Member {
	ro.keeper.Lock()
	defer ro.keeper.Unlock()
	ro.sortNewRows()
	start, found := ro.search(ro.sorted, after)
	if found {
		start++
	}
	page := make([]Member, min(n, len(ro.sorted)-start))
	for i := range page {
		page[i] = ro.row(ro.sorted[start+i]).member()
	}
	return page
}

func (ro *Roster) search(sorted []uint32, name string) (int, bool) {
	return slices.BinarySearchFunc(sorted, name, func(i uint32, name string) int { return strings.Compare(ro.row(i).name(), name) })
}

// sortNewRows merges, so that paging while members are added never sorts all again.
func (ro *Roster) sortNewRows() {
	var added []uint32
	for i := ro.size.Load(); int(i) > len(ro.sorted); i-- {
		added = append(added, i-1)
	}
	if added == nil {
		return
	}
	slices.SortFunc(added, func(a, b uint32) int { return strings.Compare(ro.row(a).name(), ro.row(b).name()) })
	rest, merged := ro.sorted, make([]uint32, 0, len(ro.sorted)+len(added))
	for _, i := range added {
		n, _ := ro.search(rest, ro.row(i).name())
		merged, rest = append(append(merged, rest[:n]...), i), rest[n:]
	}
	merged = append(merged, rest...)
	ro.sorted = merged
}
