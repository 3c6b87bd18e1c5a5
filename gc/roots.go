package gc

// Roots are written with plain stores and have no barrier. That is sound because
// they are read only in pauses. The first pause of a cycle reads them all, which
// gives a barrier that keeps a snapshot its start, and the last reads them all
// again, which a barrier that looks at new values needs.

// A countedSet keeps its items in an order that depends only on the calls made.
type countedSet[T comparable] struct {
	items []T
	index map[T]countedEntry
}

type countedEntry struct{ position, count int }

func (s *countedSet[T]) has(item T) bool { return s.index[item].count > 0 }

// add reports whether there was room.
func (s *countedSet[T]) add(item T, limit int) bool {
	entry, known := s.index[item]
	if !known {
		if len(s.items) == limit {
			return false
		}
		entry.position, s.items = len(s.items), append(s.items, item)
	}
	if entry.count++; s.index == nil {
		s.index = map[T]countedEntry{}
	}
	s.index[item] = entry
	return true
}

// remove undoes one add, if there has been one.
func (s *countedSet[T]) remove(item T) {
	switch entry := s.index[item]; entry.count {
	case 0:
	case 1:
		last := pop(&s.items)
		if delete(s.index, item); last != item {
			s.items[entry.position], s.index[last] = last, countedEntry{entry.position, s.index[last].count}
		}
	default:
		s.index[item] = countedEntry{entry.position, entry.count - 1}
	}
}

// Root makes the word at slot a root. Doing so twice is the same as once.
func (m *Mutator) Root(slot Slot) error {
	h := m.heap
	if err := h.begin(); err != nil {
		return err
	}
	switch {
	case h.roots.has(slot):
	case slot%wordSize != 0 || !h.mem.contains(Addr(slot), wordSize):
		return invalidf("root: %#x is not an aligned word inside the memory", slot)
	case h.inHeap(Ref(slot)):
		return invalidf("root: %#x is inside the heap; pass the address of a variable, not the reference in it", slot)
	case !h.roots.add(slot, h.config.Limits.Roots):
		return &LimitError{"Roots", h.config.Limits.Roots, "root", "keep references in a heap array instead"}
	}
	return nil
}

// Unroot makes the word at slot stop being a root, if it is one.
func (m *Mutator) Unroot(slot Slot) error {
	m.heap.roots.remove(slot)
	return m.heap.broken
}

// Pin keeps an object alive and where it is, until as many calls of Unpin. What
// is not a reference into the heap is ignored.
func (m *Mutator) Pin(object Ref) error {
	h := m.heap
	if err := h.begin(); err != nil || !h.inHeap(object) {
		return err
	}
	if _, err := h.checkObject("pin", object); err != nil {
		return err
	}
	if limit := h.config.Limits.Roots; !h.pins.add(object, limit) {
		return &LimitError{"Roots", limit, "pin", "unpin objects when they may move again"}
	}
	return nil
}

// Unpin undoes one Pin.
func (m *Mutator) Unpin(object Ref) error {
	h := m.heap
	if err := h.begin(); err != nil || !h.inHeap(object) {
		return err
	}
	if !h.pins.has(object) {
		return invalidf("unpin: %#x is not pinned", object)
	}
	h.pins.remove(object)
	return nil
}

// isRoot reports whether slot is a root, or a word of one of m's frames.
func (m *Mutator) isRoot(slot Slot) bool {
	for _, r := range m.stack.from(0) {
		if r.Start <= Addr(slot) && Addr(slot) < r.End {
			return slot%wordSize == 0
		}
	}
	return m.heap.roots.has(slot)
}

// shadeRoots reads the stacks from the bottom if the cycle is just starting.
func (h *Heap) shadeRoots(k *Marker, starting bool) {
	k.queueRoots(h.mem, h.stacks())
	for _, slot := range h.roots.items {
		k.Shade(h.mem.load(slot))
	}
	for _, r := range h.pins.items {
		k.Shade(r)
	}
	for _, handle := range h.handles.held() {
		k.Shade(handle.Ref())
	}
	for _, m := range h.mutators {
		if starting {
			m.own.queued = 0
		}
		h.queueStack(k, &m.own)
		for f := m.fiber; f != nil; f = f.resumer {
			k.Shade(f.object)
			h.fibers.reach(f)
			h.queueStack(k, &f.stack)
		}
	}
}
