package gc

import "iter"

// Roots are written with plain stores and have no barrier. That is sound
// because they are read only in pauses, and read again in the last one.

// maxRoots bounds the host memory and the pause time that roots can take.
const maxRoots = 1 << 20

type rootSet struct {
	slots []Slot
	index map[Slot]int // the position of each slot in slots
}

// Root makes the word at slot a root. Doing so twice is the same as once.
func (m *Mutator) Root(slot Slot) error {
	h := m.heap
	if err := h.begin(); err != nil {
		return err
	}
	r := &h.roots
	_, known := r.index[slot]
	switch {
	case known:
		return nil
	case slot%wordSize != 0 || !h.mem.contains(Addr(slot), wordSize):
		return invalidf("root: %#x is not an aligned word inside the memory", slot)
	case h.space.pages.blocks.at(Addr(slot)) != nil:
		return invalidf("root: %#x is inside the heap; pass the address of a variable, not the reference in it", slot)
	case len(r.slots) == maxRoots:
		return invalidf("root: there are already %d roots; keep references in a heap array instead", maxRoots)
	case r.index == nil:
		r.index = map[Slot]int{}
	}
	r.index[slot] = len(r.slots)
	r.slots = append(r.slots, slot)
	return nil
}

// Unroot makes the word at slot stop being a root, if it is one.
func (m *Mutator) Unroot(slot Slot) error {
	if err := m.heap.begin(); err != nil {
		return err
	}
	r := &m.heap.roots
	if i, known := r.index[slot]; known {
		last := r.slots[len(r.slots)-1]
		r.slots[i], r.index[last] = last, i
		r.slots = r.slots[:len(r.slots)-1]
		delete(r.index, slot)
	}
	return nil
}

// rootSlots yields every root and every word of the shadow stack.
func (h *Heap) rootSlots() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for _, slot := range h.roots.slots {
			if !yield(slot) {
				return
			}
		}
		stack := h.mutator.stack
		for slot := stack.base; slot < stack.top; slot += wordSize {
			if !yield(Slot(slot)) {
				return
			}
		}
	}
}

func (h *Heap) shadeRoots(k *marker) {
	for slot := range h.rootSlots() {
		k.shade(h.mem.load(slot))
	}
}
