package gc

import (
	"fmt"
	"iter"
	"math/bits"
)

// A shadow stack is a chain of segments, since the guest holds the addresses of its frames and
// so a stack cannot move to grow. The first thread's is one segment of the full size. The others
// start small. A stack never goes back to an earlier segment: leaving a frame there cuts that
// segment short, and new frames go in the last one. So a loop that calls across the joint pays
// for it once.
//
// A collection reads only the part of a stack that may have changed, if the guest has said how
// far below the top it writes (Config.frameWindow). In-line code cannot leave a frame under the
// low mark, so the host knows how far down the stack has been. Positions count bytes in use from
// the bottom.

const (
	defaultStackSize = 4 << 20
	maxStackSize     = 1 << 30
	firstSegment     = 128
	// lowMargin is how far below the top the low mark is put.
	lowMargin = 4 << 10
)

// A segment has words in [base, top), and top < limit.
type segment struct{ base, top, limit Addr }

type stack struct {
	segment
	older []segment
	// below is the bytes in use in the older segments.
	below uint32

	// The top has not been under low since the last settle. Under clean there is no young
	// reference, and what is under queued has been given to the marker in this cycle.
	low, clean, queued uint32
}

func (s *stack) used() uint32 { return s.below + uint32(s.top-s.base) }

// from yields the words from a position up, with the position of the first of each range.
func (s *stack) from(position uint32) iter.Seq2[uint32, extent] {
	return func(yield func(uint32, extent) bool) {
		var start uint32
		for i := 0; i <= len(s.older); i++ {
			each := s.segment
			if i < len(s.older) {
				each = s.older[i]
			}
			size, skip := uint32(each.top-each.base), max(position, start)-start
			if skip < size && !yield(start+skip, extent{each.base + Addr(skip), each.top}) {
				return
			}
			start += size
		}
	}
}

func (s *stack) slots() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for _, r := range s.from(0) {
			for addr := r.Start; addr < r.End; addr += wordSize {
				if !yield(Slot(addr)) {
					return
				}
			}
		}
	}
}

// floor is the lowest address that in-line code may pop to.
func (s *stack) floor() Addr { return s.base + Addr(max(s.low, s.below)-s.below) }

// settle takes in what the guest may have written since it was last called.
func (h *Heap) settle(s *stack) {
	window := h.config.frameWindow
	changed := s.low - min(s.low, window)
	if s.clean, s.queued = min(s.clean, changed), min(s.queued, changed); window != 0 {
		s.low = s.used() - min(s.used(), lowMargin)
	}
}

// updateStack is a minor collection's scan. It reports whether young references remain.
func (c *minor) updateStack(s *stack) (young bool) {
	c.h.settle(s)
	from := s.clean
	s.clean = s.used()
	for position, r := range s.from(from) {
		for addr := r.Start; addr < r.End; addr += wordSize {
			if c.update(Slot(addr)) && !young {
				s.clean, young = position+uint32(addr-r.Start), true
			}
		}
		c.rootWords += uint64(r.End-r.Start) / wordSize
	}
	return young
}

// queueStack gives the marker what it has not had of a stack. A little is shaded at once. More
// is scanned beside the guest, which can do no harm: any word that a stack has held since the
// cycle began is safe to shade, and what changes is queued again. But a barrier that keeps a
// snapshot has then lost it, as it has with an unprotected object.
func (h *Heap) queueStack(k *Marker, s *stack) {
	h.settle(s)
	k.mem = h.mem
	for _, r := range s.from(s.queued) {
		k.queuedBytes += uint64(r.End - r.Start)
		rest := tail{object: Ref(r.Start), to: uint32(r.End-r.Start) / wordSize, layout: &frameWords}
		if rest.to <= sliceWords {
			k.scanSlice(rest)
		} else {
			k.tails, k.hasUnprotected = append(k.tails, rest), true
		}
	}
	s.queued = s.used()
}

var frameWords = newLayout("frame", 1, []byte{1})

// Enter pushes a frame of n zeroed roots on the shadow stack.
func (m *Mutator) Enter(n uint32) (frame Addr, err error) {
	h := m.heap
	if err := h.begin(); err != nil {
		return 0, err
	}
	if err := m.reserve(); err != nil {
		return 0, err
	}
	s, bytes := m.stack, uint64(n)*wordSize
	if uint64(s.used())+bytes > h.stackSize {
		return 0, fmt.Errorf("%w: no room for a frame of %d words, with %v of %v in use; "+
			"look for endless recursion or an enter with no leave, or make the shadow stack larger",
			ErrStackOverflow, n, byteCount(s.used()), byteCount(h.stackSize))
	}
	if uint64(s.top)+bytes >= uint64(s.limit) {
		size := max(min(4*uint64(s.limit-s.base), h.stackSize), bytes+wordSize, firstSegment)
		r, err := h.takeOutside(&h.segments, size)
		if err != nil {
			return 0, err
		}
		if s.limit != 0 {
			s.older, s.below = append(s.older, s.segment), s.used()
		}
		s.segment = segment{r.Start, r.Start, r.End}
	}
	frame = s.top
	s.top += Addr(bytes)
	clear(h.mem[frame:s.top])
	return frame, nil
}

// Leave pops frame and every frame above it.
func (m *Mutator) Leave(frame Addr) error {
	if err := m.heap.broken; err != nil {
		return err
	}
	s := m.stack
	for i, each, below := len(s.older), s.segment, s.below; frame%wordSize == 0; {
		if each.base <= frame && frame <= each.top {
			hosted{m}.Unwind(below + uint32(frame-each.base))
			return nil
		}
		if i--; i < 0 {
			break
		}
		each = s.older[i]
		below -= uint32(each.top - each.base)
	}
	return invalidf("leave: %#x is not a frame on the shadow stack; pass the result of an enter that has not been left", frame)
}

// Depth returns the bytes in use on the shadow stack.
func (m hosted) Depth() uint32 { return m.stack.used() }

// Unwind pops the shadow stack to an earlier depth, if it is not there already.
func (m hosted) Unwind(depth uint32) {
	s := m.stack
	if depth >= s.used() {
		return
	}
	if depth < s.low {
		s.low = depth - min(depth, lowMargin)
	}
	for depth < s.below {
		last := &s.older[len(s.older)-1]
		if s.below -= uint32(last.top - last.base); depth < s.below {
			m.heap.putOutside(&m.heap.segments, extent{last.base, last.limit})
			pop(&s.older)
		} else {
			last.top, s.below = last.base+Addr(depth-s.below), depth
		}
	}
	s.top = s.base + Addr(depth-s.below)
}

// freeStack gives back the segments of a stack that has ended.
func (h *Heap) freeStack(s *stack) {
	for _, each := range append(s.older, s.segment) {
		h.putOutside(&h.segments, extent{each.base, each.limit})
	}
	*s = stack{}
}

// A pool hands out memory beside the heap, in powers of two. Each use has its own pool, because
// the marker may read a segment after it has been given back.
type pool [32][]Addr

func (h *Heap) takeOutside(p *pool, size uint64) (extent, error) {
	if size == 0 {
		return extent{}, nil
	}
	class := bits.Len64(max(size, firstSegment) - 1)
	if class >= len(p) || len(p[class]) == 0 {
		grown := max(uint64(1)<<class, wasmPageSize)
		start, ok := h.space.pages.reserve(grown)
		if !ok {
			return extent{}, fmt.Errorf("%w: the guest's memory has a maximum of %v and cannot grow to hold a stack of %v; raise the maximum",
				ErrOutOfMemory, byteCount(h.memory.Max()), byteCount(size))
		}
		h.mem = h.memory.Bytes()
		for offset := grown; offset > 0; offset -= 1 << class {
			p[class] = append(p[class], start+Addr(offset-1<<class))
		}
	}
	start := pop(&p[class])
	return extent{start, start + 1<<class}, nil
}

func (h *Heap) putOutside(p *pool, r extent) {
	if size := uint32(r.End - r.Start); size != 0 && h.broken == nil {
		class := bits.Len32(size - 1)
		p[class] = append(p[class], r.Start)
	}
}
