package gc

import (
	"math/bits"
	"sync/atomic"

	"github.com/wasmgc/wasmgc/abi"
)

// A conservative heap has an index of where its objects start. It is exact: an object is
// entered when its buffer is retired, and taken out when it is freed, even if a live
// neighbour keeps its line. So a stray word can bring no dead object back, nor make the
// marker take data for a header.
//
// There is a byte for each line, so it needs no lock, for the reason that lines need none:
// during marking the marker has the bytes of used lines, and the mutator all the others.

type objectIndex struct {
	// starts has a bit for each 8 bytes at which a small object's header starts, and marked
	// has the same for those that the marker, or in young lines a minor collection, has found.
	starts, marked [linesPerBlock]uint8
	// large has the object that each page is part of, or 0. The marker may read an entry as
	// it is written, and then ignores the object for being newer than the cycle.
	large [pagesPerBlock]atomic.Uint32
}

func startBit(r Ref) (line uint32, bit uint8) {
	return lineOf(r.start()), 1 << (r.start() % lineSize / objectAlign)
}

func (x *objectIndex) add(r Ref) {
	line, bit := startBit(r)
	x.starts[line] |= bit
}

func (x *objectIndex) mark(r Ref) {
	line, bit := startBit(r)
	x.marked[line] |= bit
}

func (x *objectIndex) isMarked(r Ref) bool {
	line, bit := startBit(r)
	return x.marked[line]&bit != 0
}

// sweep takes out the objects in those lines that were not marked.
func (x *objectIndex) sweep(lines *lineSet) {
	for first, end := range lines.bitmap().runs(0, linesPerBlock) {
		for line := first; line < end; line++ {
			x.starts[line] &= x.marked[line]
		}
		clear(x.marked[first:end])
	}
}

// setLarge says which object n pages are part of.
func (t blockTable) setLarge(start Addr, n uint32, object Ref) {
	for page := start; n > 0 && t.at(page).index != nil; page, n = page+pageSize, n-1 {
		t.at(page).index.large[page%blockSize/pageSize].Store(uint32(object))
	}
}

// around returns the object that includes the byte at addr, which is in b, or 0. A small
// one must lie in the given lines.
func (b *block) around(mem view, addr Addr, lines *lineSet) Ref {
	x := b.index
	if large := x.large[addr%blockSize/pageSize].Load(); large != 0 || !lines.has(addr) {
		return Ref(large)
	}
	line := addr &^ (lineSize - 1)
	starts := x.starts[lineOf(line)] & uint8(uint32(2)<<(addr%lineSize/objectAlign)-1)
	for ; starts == 0; starts = x.starts[lineOf(line)] {
		if line -= lineSize; line < b.base || !lines.has(line) {
			return 0
		}
	}
	r := Ref(line) + Ref(bits.Len8(starts))*objectAlign
	if addr >= Addr(r) && uint64(addr-r.start()) >= objectBytes(mem.size(r)) {
		return 0
	}
	return r
}

// These look at the byte before the one that word points at. A pointer just past
// an object then finds that object, and not the header of the next.

// find returns the object that word keeps alive, if that is older than the cycle.
func (k *Marker) find(word Ref) Ref {
	if b := k.blocks.at(Addr(word - 1)); b != nil {
		return b.around(k.mem, Addr(word-1), &b.used)
	}
	return 0
}

// findIndexed is the same for any object in the index.
func (h *Heap) findIndexed(word Ref) Ref {
	if b := h.space.pages.blocks.at(Addr(word - 1)); b != nil {
		return b.around(h.mem, Addr(word-1), &everyLine)
	}
	return 0
}

// find first brings the index up to date. For an object that another thread has only just made,
// that thread has to say how far it has got.
func (h *Heap) find(word Ref) Ref {
	m := h.mutator
	if h.indexBuffer(&m.allocator); h.threaded && h.inBuffer(Addr(word-1)) && h.findIndexed(word) == 0 {
		_ = h.hold(m.ctx, m, h.indexAll) // the next call reports it
	}
	return h.findIndexed(word)
}

func (h *Heap) indexAll() {
	for _, m := range h.mutators {
		if h.conservative {
			h.indexBuffer(&m.allocator)
		}
	}
}

var everyLine = func() (s lineSet) {
	s.add(0, blockSize)
	return s
}()

// indexBuffer enters the objects that have been allocated since it last did. A header that
// the guest has overwritten can hide the objects after it, so that ends the heap.
func (h *Heap) indexBuffer(a *allocator) {
	addr := max(a.indexed, a.start)
	for addr < a.cursor {
		r := Ref(addr + headerSize)
		bytes := objectBytes(h.mem.size(r))
		if bytes > uint64(a.cursor-addr) || *h.mem.mark(r) != markNew {
			_ = h.fail(overwritten(r))
			break
		}
		a.block.index.add(r)
		addr += Addr(bytes)
	}
	a.indexed = a.cursor
}

// keepAround is a minor collection's keep for a word that may point anywhere. It reports whether
// it found an object that stays young. It is one function because most of such a pause is here.
func (c *minor) keepAround(word Ref) (young bool) {
	addr := Addr(word - 1)
	b := c.blocks.at(addr)
	if b == nil || b.young == nil || !b.young.lines.has(addr) {
		return false
	}
	starts := b.index.starts[lineOf(addr)] & uint8(uint32(2)<<(addr%lineSize/objectAlign)-1)
	r := Ref(addr&^(lineSize-1)) + Ref(bits.Len8(starts))*objectAlign
	if starts == 0 {
		if r = b.around(c.mem, addr, &b.young.lines); r == 0 {
			return false
		}
	}
	size, index := c.mem.size(r), c.mem.layout(r)
	bytes := objectBytes(size)
	if uint64(addr-r.start()) >= bytes {
		return false
	}
	if young = !c.tenure && !b.young.aged.has(addr); b.index.isMarked(r) {
		return young
	}
	layouts := c.h.layouts.byIndex
	if bytes > maxSmall || uint64(r.start()%blockSize)+bytes > blockSize || int(index) >= len(layouts) {
		c.bad = r
		return false
	}
	b.index.mark(r)
	if c.keptBytes += bytes; !young {
		c.promotedBytes += bytes
	}
	c.linesFor(b, young).addSmall(r.start(), uint32(bytes))
	if layouts[index].hasRefs() {
		c.queue = append(c.queue, kept{r, uint16(size / wordSize), index, young})
	}
	return young
}

// Base returns the object that a word points at or into, or 0.
func (m hosted) Base(word Ref) (Ref, error) {
	if err := m.heap.beginConservative("base"); err != nil {
		return 0, err
	}
	return m.heap.find(word), m.heap.broken
}

// DropRefs says that an object holds no references, now or later. Its layout becomes
// [abi.LayoutBytes].
func (m hosted) DropRefs(object Ref) error {
	h := m.heap
	if err := h.beginConservative("drop_refs"); err != nil {
		return err
	}
	if _, err := h.payload("drop_refs", object); err != nil {
		return err
	}
	// In a turn, as the marker reads headers.
	h.marking.work(func(*Marker) { *h.mem.half(Addr(object) - 4) = uint16(firstIndex + abi.LayoutBytes) })
	return nil
}
