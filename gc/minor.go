package gc

import (
	"math/bits"
	"slices"
	"time"

	"github.com/wasmgc/wasmgc/internal/contract"
)

// A minor collection stops the guest and traces the young objects alone:
//
//	for each root, remembered slot and slot of a mature unprotected object: update it
//	update(slot): if it holds a young object not yet seen, keep that and queue it;
//	              point the slot at where the object is now
//	for each queued object: update its slots
//
// To keep an object is to copy it, if the generation is copying, it is not
// pinned and there is room; and otherwise to mark it where it is. So a minor
// collection cannot run out of memory. Either way the object's lines stay young
// or become mature. Lines that become mature during marking go in the fresh set,
// like any that are given out then, and so survive the cycle.
//
// It clears no weak reference and readies no finalizer. Only a cycle does.

type minor struct {
	h       *Heap
	mem     view
	blocks  blockTable
	layouts []layout
	// tenure promotes every survivor, and moving allows copies.
	tenure, moving, conservative bool
	// cards is the card table while a cycle is marking, and otherwise nil.
	cards []byte

	survivors, promoted allocator
	queue               []kept
	// fibers has the young ones that have been kept, and whose stacks are still to be read.
	fibers []*fiber
	// rootWords counts the roots that have been read.
	rootWords uint64
	// inPlace has the objects that were not copied.
	inPlace []Ref

	// keptBytes cannot pass youngBytes unless the guest has forged objects.
	keptBytes, youngBytes, promotedBytes uint64
	bad                                  Ref
}

// A kept is a survivor whose slots have yet to be updated.
type kept struct {
	object Ref
	words  uint16
	layout layoutIndex
	young  bool
}

// collectYoung runs a minor collection. With tenure it leaves nothing young.
func (h *Heap) collectYoung(tenure bool) error {
	y, c := &h.young, &h.minor
	if len(h.mutators) > 1 {
		if err := h.stopWorld(); err != nil {
			return err
		}
	}
	if h.retireAll(); len(y.blocks) == 0 || h.broken != nil {
		return h.broken
	}
	h.startPause()
	began := time.Now()
	*c = minor{
		h: h, mem: h.mem, blocks: h.space.pages.blocks, layouts: h.layouts.byIndex, tenure: tenure || y.tenure, conservative: h.conservative,
		survivors: allocator{generation: survivor}, queue: c.queue[:0], inPlace: c.inPlace[:0],
	}
	if h.phase == phaseMarking {
		c.cards = h.cardTable()
	}
	for _, b := range y.blocks {
		// After an abandoned cycle, the sweep may not have come this far.
		h.space.sweepBlock(b)
		c.youngBytes += uint64(b.young.lines.bitmap().count()) * lineSize
	}
	h.meter.PeakRememberedSlots = max(h.meter.PeakRememberedSlots, uint64(len(y.remembered)))
	c.updateRoots()
	start := time.Now()
	c.updateRemembered()
	for c.drain(); len(c.fibers) > 0; c.drain() {
		c.updateFiber(pop(&c.fibers))
	}
	h.unprotected.followMoves(c)
	for _, t := range h.ownerTables() {
		t.followMoves(c)
	}
	h.retire(&c.survivors)
	h.retire(&c.promoted)
	if !tenure && y.filled >= y.size/2 {
		y.adapt(y.filled, time.Since(start), c.rootWords, h.space.limit())
		y.tenure = c.keptBytes > c.youngBytes/2
	}

	err := c.err()
	if h.verifier != nil {
		err = h.verifier.checkMinor(err)
	}
	if err != nil {
		return h.fail(err)
	}
	for _, r := range c.inPlace {
		*c.mem.mark(r) = markNew
	}
	if h.conservative {
		for _, b := range y.blocks {
			b.index.sweep(&b.young.lines)
		}
		// Finalizers and weak slots wait for a cycle, which garbage that dies young would never
		// bring. Programs for Boehm's collector expect them to be served as they allocate.
		if len(h.weakSlots.targets) > 0 || len(h.finalizers.records) > len(h.finalizers.free) {
			h.pacer.spend(c.youngBytes/8, false)
		}
	}
	c.freeLines()
	y.startFilling(c.keptBytes - c.promotedBytes)
	h.meter.MinorCollections++
	h.meter.PromotedBytes += c.promotedBytes
	h.note(EventMinor, began, time.Since(began))
	return nil
}

func (c *minor) err() error {
	switch {
	case c.h.broken != nil:
		return c.h.broken
	case c.bad != 0:
		return badObject(c.bad)
	case c.keptBytes > c.youngBytes:
		return corruptf("a minor collection found more objects than were allocated; the guest has overwritten object headers")
	}
	return nil
}

func (c *minor) updateRoots() {
	h := c.h
	// Pinned objects go first, while nothing is moved.
	for _, r := range h.pins.items {
		c.forward(r)
	}
	c.moving = h.young.copying
	for _, slot := range h.roots.items {
		c.update(slot)
	}
	for _, m := range h.mutators {
		c.updateStack(&m.own)
	}
	c.updateFibers()
	for slot := range h.unprotectedSlots(h.unprotected.mature, anyObject) {
		c.update(slot)
		c.rootWords++
	}
	h.handles.followMoves(c)
	h.finalizers.followMoves(c)
	if h.conservative {
		h.weakSlots.keepYoung(c)
		c.updateCards()
	}
	c.rootWords += uint64(len(h.roots.items) + len(h.pins.items) + len(h.handles.items))
}

func (c *minor) updateRemembered() {
	y := &c.h.young
	still := y.remembered[:0]
	for slots := range slices.Chunk(y.remembered, 64) {
		warm(c.mem, slots, 0)
		for _, slot := range slots {
			if c.update(slot) {
				still = append(still, slot)
			}
		}
	}
	y.remembered = still
}

func (c *minor) drain() {
	y := &c.h.young
	for len(c.queue) > 0 && c.keptBytes <= c.youngBytes {
		k := pop(&c.queue)
		l := &c.layouts[k.layout]
		for word, words := uint32(0), uint32(k.words); word < words; word += 32 {
			refs := l.tiny
			if word > 0 {
				refs = uint32(l.refs(word, 32))
			}
			// Backwards, so that the first field is the first to be followed.
			for refs &= uint32(uint64(1)<<min(words-word, 32) - 1); refs != 0; {
				i := bits.Len32(refs) - 1
				refs &^= 1 << (i & 31)
				slot := k.object.slot((word + uint32(i)) * wordSize)
				if c.mem.load(slot) != 0 && c.update(slot) && !k.young {
					y.remembered = append(y.remembered, slot)
				}
				if c.cards != nil {
					c.showMarker(slot)
				}
			}
		}
	}
}

// update reports whether it made slot refer to an object that stays young.
func (c *minor) update(slot Slot) (young bool) {
	r := c.mem.load(slot)
	if c.conservative {
		return r != 0 && c.keepAround(r)
	}
	b := c.blocks.at(Addr(r))
	if b == nil || b.young == nil || r.tagged() || !b.young.lines.has(Addr(r)) {
		return false
	}
	if c.tenure && c.promoteTiny(slot, r) {
		return false
	}
	to, young := c.keep(r)
	if to != r {
		c.mem.store(slot, to)
	}
	return young
}

// promoteTiny is keep, and the store that follows, for the common case when much survives: a plain
// object of up to a line, not seen before, with room to be copied. For any other it does nothing.
func (c *minor) promoteTiny(slot Slot, r Ref) bool {
	mem, a := c.mem, &c.promoted
	if r%objectAlign != 0 || r%blockSize == 0 {
		return false
	}
	size, tag := mem.size(r), *mem.word(Addr(r) - wordSize)
	// This is the layout's distance from firstIndex only if the object is unmarked and has no flags.
	id, bytes := tag-contract.HeaderTag, (size+headerSize+objectAlign-1)&^(objectAlign-1)
	if size-1 >= lineSize-headerSize || uint64(id)+uint64(firstIndex) >= uint64(len(c.layouts)) || uint32(r.start()%blockSize)+bytes > blockSize ||
		!c.moving || a.room() < bytes && !c.refill(a, bytes) {
		return false
	}
	mem = c.mem
	from, to := r.start(), a.cursor
	a.cursor += Addr(bytes)
	last := Addr(bytes - minObject)
	*mem.pair(to), *mem.pair(to + last) = *mem.pair(from), *mem.pair(from + last)
	if bytes > 2*minObject {
		*mem.pair(to + minObject), *mem.pair(to + last - minObject) = *mem.pair(from + minObject), *mem.pair(from + last - minObject)
	}
	moved := Ref(to + headerSize)
	*mem.word(from), *mem.mark(r) = uint32(moved), markMoved
	mem.store(slot, moved)
	c.keptBytes += uint64(bytes)
	c.promotedBytes += uint64(bytes)
	if index := layoutIndex(tag); c.layouts[index].hasRefs() {
		c.queue = append(c.queue, kept{moved, uint16(size / wordSize), index, false})
	}
	return true
}

// forward keeps r if it is young, and returns where it is now.
func (c *minor) forward(r Ref) (to Ref, young bool) {
	if c.conservative {
		return r, c.keepAround(r)
	}
	return c.keep(r)
}

// keep is forward for a word that is known to be a reference, or to be no address in the heap.
func (c *minor) keep(r Ref) (to Ref, young bool) {
	b := c.blocks.at(Addr(r))
	if b == nil || b.young == nil || r.tagged() || !b.young.lines.has(Addr(r)) {
		return r, false
	}
	young = !c.tenure && !b.young.aged.has(Addr(r))
	if r%objectAlign != 0 {
		c.bad = r
		return r, false
	}
	size, index := c.mem.size(r), c.mem.layout(r)
	bytes := objectBytes(size)
	switch m := c.mem.mark(r); {
	case *m == markMoved:
		return Ref(size), young
	case *m == markKept:
		return r, young
	case *m != markNew || bytes > maxSmall || !b.fits(r, bytes) || int(index) >= len(c.layouts):
		c.bad = r
		return r, false
	}
	if c.keptBytes += bytes; index == fiberLayout {
		c.fibers = append(c.fibers, c.h.fibers.at(r))
	}
	a := &c.survivors
	if !young {
		a = &c.promoted
		c.promotedBytes += bytes
	}
	if to = c.move(r, uint32(bytes), a); to == r {
		c.keepInPlace(r, uint32(bytes), b, young)
	}
	if c.layouts[index].hasRefs() {
		c.queue = append(c.queue, kept{to, uint16(size / wordSize), index, young})
	}
	return to, young
}

// survives reports whether r is outside the young generation or has been kept.
func (c *minor) survives(r Ref) bool {
	if c.conservative {
		return !c.h.isYoung(Addr(r)) || c.blocks.at(Addr(r)).index.isMarked(r)
	}
	return !c.h.isYoungRef(r) || *c.mem.mark(r) == markMoved || *c.mem.mark(r) == markKept
}

// move copies an object if it can, and leaves the new address in the old header.
func (c *minor) move(r Ref, bytes uint32, a *allocator) Ref {
	needed := bytes
	if c.mem.flags(r).needsHashWord() {
		// Growing would make the object's last odd bytes into a whole word, and so
		// perhaps into a reference.
		if c.mem.size(r)%wordSize != 0 && c.layouts[c.mem.layout(r)].hasRefs() {
			return r
		}
		needed += objectAlign
	}
	if !c.moving || needed > maxSmall || a.room() < needed && !c.refill(a, needed) {
		return r
	}
	to := Ref(a.cursor + headerSize)
	a.cursor += Addr(needed)
	if bytes == minObject {
		*c.mem.pair(to.start()) = *c.mem.pair(r.start())
	} else {
		copy(c.mem[to.start():][:bytes], c.mem[r.start():])
	}
	if needed > bytes {
		c.mem.addHashWord(r, to)
	}
	*c.mem.word(r.start()), *c.mem.mark(r) = uint32(to), markMoved
	return to
}

func (c *minor) refill(a *allocator, bytes uint32) bool {
	h := c.h
	h.retireBuffer(a)
	// Once the heap is full, the rest stays where it is.
	_, c.moving = h.takeHole(a, bytes, blockSize)
	h.mem = h.memory.Bytes()
	c.mem, c.blocks = h.mem, h.space.pages.blocks
	return c.moving
}

func (c *minor) keepInPlace(r Ref, bytes uint32, b *block, young bool) {
	*c.mem.mark(r) = markKept
	c.inPlace = append(c.inPlace, r)
	c.linesFor(b, young).addSmall(r.start(), bytes)
}

// linesFor returns the set that gets the lines of an object that stays in b.
func (c *minor) linesFor(b *block, young bool) *lineSet {
	if young {
		return &b.young.staying
	}
	return c.h.space.given(b)
}

// freeLines frees each young line that nothing was kept in.
func (c *minor) freeLines() {
	h, y := c.h, &c.h.young
	// The heap is at its largest now, with the originals and the copies.
	h.meter.PeakHeapBytes = max(h.meter.PeakHeapBytes, h.space.size())
	blocks := y.blocks
	y.blocks = y.blocks[:0]
	clear(y.hints)
	for _, b := range blocks {
		lines := b.young
		var promoted lineSet
		for i, given := range h.space.given(b) {
			promoted[i] = given & lines.lines[i]
		}
		h.pacer.spend(uint64(promoted.bitmap().count())*lineSize, b.used != lineSet{})

		staying := lines.staying
		*lines, b.young, y.spare = youngLines{}, nil, append(y.spare, lines)
		if staying != (lineSet{}) {
			y.adopt(b)
			b.young.lines, b.young.aged = staying, staying
		}
		h.space.refile(b)
	}
}
