package ir

// A scope is a map whose changes can be taken back. In a walk of the dominator tree it has what holds on every path
// to the current block.
type scope[K comparable, V any] struct {
	entries map[K]V
	undo    []scopeEntry[K, V]
}

type scopeEntry[K comparable, V any] struct {
	key   K
	value V
}

// get returns the zero value for a key that has not been set.
func (s *scope[K, V]) get(key K) V { return s.entries[key] }

func (s *scope[K, V]) set(key K, value V) {
	if s.entries == nil {
		s.entries = map[K]V{}
	}
	s.undo = append(s.undo, scopeEntry[K, V]{key, s.entries[key]})
	s.entries[key] = value
}

// mark returns what to give restore, to come back to this state.
func (s *scope[K, V]) mark() int { return len(s.undo) }

func (s *scope[K, V]) restore(mark int) {
	for i := len(s.undo) - 1; i >= mark; i-- {
		s.entries[s.undo[i].key] = s.undo[i].value
	}
	s.undo = s.undo[:mark]
}
