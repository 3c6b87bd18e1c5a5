package gc

import (
	"math/bits"
	"slices"
	"time"
)

// A minor collection stops the guest and traces the young objects alone:
//
//	for each root, remembered slot and slot of a mature unprotected object: update it
//	update(slot): if it holds a young object not yet seen, keep that and queue it;
//	              point the slot at where the object is now
//	for each queued object: update its slots
//
// It clears no weak reference and readies no finalizer. Only a cycle does. survivor.go has update.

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
