package gc

// An allocator bumps objects out of holes. The mutator has one, and a minor
// collection has two more for its copies.
//
// Lines are recorded when a buffer is retired, and only as far as it was filled.
// A buffer is retired at every collection and at both pauses of a cycle, so all
// the objects in a line have the same age, and are all older than a cycle or all
// newer.

// A buffer has objects in [start, cursor) and room in [cursor, limit).
type buffer struct{ start, cursor, limit Addr }

func (b buffer) contains(addr Addr) bool { return addr-b.start < b.cursor-b.start }

func (b buffer) room() uint32 { return uint32(b.limit - b.cursor) }

// A generation says what an allocator's objects are.
type generation int

const (
	mature generation = iota
	nursery
	survivor
)

type allocator struct {
	buffer
	generation generation
	// block is the block whose holes are being filled, or nil. recycled says that
	// it held objects when it was taken.
	block    *block
	recycled bool
	// line is where the last hole in that block began.
	line uint32
	// indexed is how far the buffer's objects are in the index of a conservative heap.
	indexed Addr
}

// takeHole makes a hole the buffer, with room for bytes and otherwise for no more
// than most. It reports whether the buffer is already zero.
func (h *Heap) takeHole(a *allocator, bytes, most uint32) (zero, ok bool) {
	lines := alignUp(bytes, lineSize) / lineSize
	// Objects that will be copied away are better off in large holes, with few
	// refills. The small ones are then left for promotion to fill.
	wanted := lines
	if a.generation != mature && h.young.copying {
		wanted = maxSmallLines
	}
	var start, end Addr
	if a.block != nil {
		start, end, ok = a.block.hole(a.line, max(lines, wanted/4))
	}
	if !ok {
		h.retire(a)
		a.block, a.recycled = h.space.takeRecyclable(wanted), true
		if a.block == nil {
			a.block, zero = h.space.takeFreeBlock()
			a.recycled = a.block == nil
		}
		if a.block == nil {
			wanted = lines
			a.block = h.space.takeRecyclable(wanted)
		}
		if a.block == nil {
			return false, false
		}
		start, end, _ = a.block.hole(0, wanted)
	}
	a.line = lineOf(start)
	a.buffer = buffer{start, start, start + Addr(max(min(uint32(end-start), most), bytes))}
	if a.generation != mature {
		h.young.adopt(a.block)
	}
	return zero, true
}

// retireBuffer records the lines that the buffer has filled. The rest of it is a
// hole again.
func (h *Heap) retireBuffer(a *allocator) {
	if bytes := uint32(a.cursor - a.start); bytes > 0 {
		space := uint64(alignUp(bytes, lineSize))
		switch a.generation {
		case mature:
			h.space.given(a.block).add(a.start, bytes)
			h.pacer.spend(space, a.recycled)
		case nursery:
			a.block.young.lines.add(a.start, bytes)
			h.young.filled += space
		case survivor:
			a.block.young.staying.add(a.start, bytes)
		}
		if a != &h.minor.survivors && a != &h.minor.promoted {
			h.meter.AllocatedBytes += uint64(bytes)
		}
		if h.conservative {
			h.indexBuffer(a)
		}
		if h.verifier != nil {
			h.verifier.record(a.start, a.cursor)
		}
	}
	a.buffer, a.indexed = buffer{}, 0
}

// retire gives up the buffer and its block.
func (h *Heap) retire(a *allocator) {
	if h.retireBuffer(a); a.block != nil {
		h.space.recycle(a.block)
		a.block = nil
	}
}
