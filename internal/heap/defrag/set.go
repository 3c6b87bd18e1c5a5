package defrag

import (
	"slices"
	"sync"

	"github.com/wasmgc/wasmgc/internal/heap/immix"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// Until a chosen block has been emptied, two things hold:
//
//  1. Each slot of a surviving object that refers into the block is noted under it, or is in an unprotected object.
//  2. Each noted slot is in space that has not been freed since. So it is still a reference slot, whatever it holds now.
//
// For the first, take the last write of such a slot. If that was before the cycle, the marker has read it (Saw).
// If the guest has made it since, the barrier has logged it, as it logs every store of an older object for as long as
// there is a set (Stored). Otherwise the collector made it, as it copied the holder, and it notes the slots of each copy (Note).
//
// For the second, space is freed in three ways. A minor collection frees young objects: their slots are noted apart,
// forgotten as it starts, and noted again for its survivors. The sweep frees unmarked lines: the marker reads only
// objects that it keeps, and a store into an older object is held back until Sift has seen that its line is marked.
// If it is not, the marker has yet to read the slot or never will, and the note is dropped. And blocks that have been
// emptied are not given back until the last has been.

// mostSlots bounds each list of a block, and so the pause that empties it. A block with more is left alone.
const mostSlots = 4 << 10

// A Set is the blocks that one cycle means to empty. A nil one has none.
type Set struct {
	space *immix.Space
	// byNumber has each chosen block that has yet to be emptied. The marker reads it, so it does not change during marking.
	byNumber index
	// pending has the same, the emptiest last.
	pending []*chosen
	// fullest is the most live bytes that are worth moving out of a block.
	fullest uint32

	// seenLock guards the seen list of each block against other workers. The mutator reads those once marking is over.
	seenLock sync.Mutex
	// unsure has the stores that are being held back, and withYoung the blocks that have young slots.
	unsure    []note
	withYoung []*chosen
}

type chosen struct {
	*immix.Block
	// seen has the slots that the marker has read, and mature and young those that the mutator has noted.
	seen, mature, young slotList
	live                uint32
	// leaving is set during the pause that empties the block, after which staying has the lines that it still needs.
	leaving bool
	staying immix.LineSet
}

// A slotList that is longer than mostSlots is incomplete.
type slotList []object.Slot

func (l *slotList) add(slot object.Slot) {
	if len(*l) <= mostSlots {
		*l = append(*l, slot)
	}
}

func (b *chosen) isPopular() bool { return max(len(b.seen), len(b.mature), len(b.young)) > mostSlots }

type note struct {
	slot object.Slot
	to   *chosen
}

// of returns the block that r is an older object of, or nil.
func (s *Set) of(r object.Ref) *chosen {
	if i := int(r / pages.BlockSize); i/indexPiece < len(s.byNumber) {
		if b := s.byNumber[i/indexPiece][i%indexPiece]; b != nil && !r.Tagged() && b.Used.Has(object.Addr(r)) {
			return b
		}
	}
	return nil
}

// Has reports whether r may be about to move.
func (s *Set) Has(r object.Ref) bool { return s != nil && s.of(r) != nil }

// Saw implements mark.Watcher.
func (s *Set) Saw(slots []object.Slot, words []object.Ref) {
	first := slices.IndexFunc(words, func(r object.Ref) bool { return s.of(r) != nil })
	if first < 0 {
		return
	}
	s.seenLock.Lock()
	defer s.seenLock.Unlock()
	for i := first; i < len(words); i++ {
		if b := s.of(words[i]); b != nil {
			b.seen.add(slots[i])
		}
	}
}

// Note takes a slot of an object that will survive the cycle, or that is young.
func (s *Set) Note(slot object.Slot, value object.Ref, young bool) {
	switch b := s.of(value); {
	case b == nil:
	case !young:
		b.mature.add(slot)
	default:
		if b.young.add(slot); len(b.young) == 1 {
			s.withYoung = append(s.withYoung, b)
		}
	}
}

// Stored is Note for a store into any mature object, of a value that the set has. It reports whether Sift is due.
func (s *Set) Stored(slot object.Slot, value object.Ref) (due bool) {
	if !s.space.Marking {
		s.Note(slot, value, false)
		return false
	}
	s.unsure = append(s.unsure, note{slot, s.of(value)})
	return len(s.unsure) >= mostSlots
}

// Sift settles the stores that have been held back. It needs the marker's turn.
func (s *Set) Sift() {
	for _, n := range s.unsure {
		if !s.space.Blocks.Unmarked(object.Addr(n.slot)) {
			n.to.mature.add(n.slot)
		}
	}
	s.unsure = s.unsure[:0]
}

// ForgetYoung comes at the start of a minor collection.
func (s *Set) ForgetYoung() {
	if s == nil {
		return
	}
	for _, b := range s.withYoung {
		b.young = b.young[:0]
	}
	s.withYoung = s.withYoung[:0]
}

// Narrow comes when marking has ended, nothing is young and no allocator has a block. It drops the blocks that the sweep
// will free anyway, that have turned out too full, or that the guest has found a use for. It reports whether any are left.
func (s *Set) Narrow() bool {
	s.Sift()
	s.pending = slices.DeleteFunc(s.pending, func(b *chosen) bool {
		if b.live = b.MarkedBytes; b.live == 0 || b.live > s.fullest || b.Fresh != (immix.LineSet{}) || b.isPopular() {
			s.drop(b)
			return true
		}
		s.space.Withhold(b.Block)
		return false
	})
	return len(s.pending) > 0
}

func (s *Set) drop(b *chosen) { *s.byNumber.at(b.Block) = nil }
