package nursery

import (
	"slices"

	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// The remembered set is a list of slots, and a few ranges that have been copied into. A guest that shifts the elements
// of an array copies into the same range again and again, so those are read only when the set is needed.

const (
	// MinRemembered is the size at which the set is first tidied.
	MinRemembered = 8 << 10
	// mostCopied bounds the words of the ranges, and so what they add to a pause. A new one is compared with the last recentCopies.
	mostCopied, recentCopies = 32 << 10, 4
)

// Remembered is the remembered set.
type Remembered struct {
	// Slots has those of mature objects that may hold young references, and copies more that may.
	Slots  []object.Slot
	copies []object.Part
	// copied counts the words of copies.
	copied uint32
	tidyAt int
}

// Remember is the generational half of the write barrier. A slot that held a
// young reference before is in the set already, unless another thread has written it since.
func (y *Nursery) Remember(slot object.Slot, old, value object.Ref) {
	if !y.isYoungRef(value) || y.IsYoung(object.Addr(slot)) || !y.world.Threaded && y.isYoungRef(old) ||
		slot%object.WordSize != 0 || y.space.Blocks.At(object.Addr(slot)) == nil {
		return
	}
	if y.add(slot); len(y.Slots) >= y.tidyAt {
		y.tidy()
	}
}

func (y *Nursery) add(slot object.Slot) {
	// A slot costs a collection about as much as a small survivor does.
	y.Slots, y.Filled = append(y.Slots, slot), y.Filled+object.MinBytes
}

// RememberAll is the same for some words that have been copied into an object.
func (y *Nursery) RememberAll(words object.Part) {
	if len(y.blocks) == 0 || y.Covers(words.Object, words.From, words.To) || y.IsYoung(object.Addr(words.Object)) {
		return
	}
	y.copies = append(y.copies, words)
	if y.copied += words.To - words.From; y.copied > mostCopied {
		if y.readCopies(); len(y.Slots) >= y.tidyAt {
			y.tidy()
		}
	}
}

// Covers reports whether some words of an object lie in a recent range.
func (y *Nursery) Covers(r object.Ref, from, to uint32) bool {
	for i := len(y.copies) - 1; i >= max(0, len(y.copies)-recentCopies); i-- {
		if part := &y.copies[i]; part.Object == r && from >= part.From && to <= part.To {
			return true
		}
	}
	return false
}

// readCopies puts the slots of the ranges in the list, if they need it.
func (y *Nursery) readCopies() {
	mem := y.services.Pool.Mem
	for _, words := range y.copies {
		for slot := range words.Slots() {
			if r := mem.Load(slot); y.Hints.MayHold(r) && y.isYoungRef(r) {
				y.add(slot)
			}
		}
	}
	y.copies, y.copied = y.copies[:0], 0
}

// ForgetFreed drops the slots of mature space that has been freed while there are young objects.
func (y *Nursery) ForgetFreed() {
	y.readCopies()
	y.Slots = slices.DeleteFunc(y.Slots, func(slot object.Slot) bool {
		b := y.space.Blocks.At(object.Addr(slot))
		return !b.Used.Has(object.Addr(slot)) && b.Large(object.Addr(slot)) == 0
	})
}

// tidy keeps the set in proportion to the slots that need it, for a
// guest that goes on storing without allocating.
func (y *Nursery) tidy() {
	y.world.StartPause()
	y.Slots = slices.DeleteFunc(y.Slots, func(slot object.Slot) bool { return !y.isYoungRef(y.services.Pool.Mem.Load(slot)) })
	if len(y.Slots) > y.tidyAt/2 {
		slices.Sort(y.Slots)
		y.Slots = slices.Compact(y.Slots)
	}
	y.tidyAt = max(MinRemembered, 2*len(y.Slots))
}
