package match

import "slices"

// Operator says what a [Requirement] asks of a label.
type Operator uint8

// The operators of Kubernetes label selectors.
const (
	In Operator = iota
	NotIn
	Exists
	DoesNotExist
)

// A Label is one name and value that describes an API.
type Label struct{ Name, Value string }

// Labels are few to an API, so a slice is quicker to read than a map.
type Labels []Label

func (ls Labels) get(name string) (string, bool) {
	for _, l := range ls {
		if l.Name == name {
			return l.Value, true
		}
	}
	return "", false
}

// A Requirement tests one label.
type Requirement struct {
	Key      string
	Operator Operator
	Values   []string
}

// A Selector picks the APIs whose labels meet all its requirements.
type Selector struct{ Requirements []Requirement }

// Fits tests an API's labels.
func (s *Selector) Fits(labels Labels) bool {
	for _, r := range s.Requirements {
		value, found := labels.get(r.Key)
		if r.Operator == In || r.Operator == NotIn {
			found = found && slices.Contains(r.Values, value)
		}
		if wanted := r.Operator == In || r.Operator == Exists; found != wanted {
			return false
		}
	}
	return true
}
