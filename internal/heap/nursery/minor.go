package nursery

import (
	"math/bits"
	"slices"
	"time"

	"github.com/wasmgc/wasmgc/internal/heap/fiber"
	"github.com/wasmgc/wasmgc/internal/heap/immix"
	"github.com/wasmgc/wasmgc/internal/heap/meter"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/worklist"
)

// A minor collection stops the guest and traces the young objects alone:
//
//	for each root, remembered slot and slot of a mature unprotected object: update it
//	update(slot): if it holds a young object not yet seen, keep that and queue it;
//	              point the slot at where the object is now
//	for each queued object: update its slots
//
// survivor.go has update, and service/young.go the roots.

type minor struct {
	y       *Nursery
	mem     object.View
	blocks  immix.Table
	layouts []object.Layout
	// tenure promotes every survivor, and moving allows copies.
	tenure, moving, conservative bool
	// cards is the card table while a cycle is marking, and otherwise nil.
	cards []byte

	survivors, promoted copier
	queue               []kept
	// fibers has the young ones that have been kept, and whose stacks are still to be read.
	fibers []*fiber.Fiber
	// rootWords counts the roots that have been read.
	rootWords uint64
	// inPlace has the objects that were not copied, and dirtyAgain the slots whose cards must stay dirty.
	inPlace    []object.Ref
	dirtyAgain []object.Slot

	// keptBytes cannot pass youngBytes unless the guest has forged objects.
	keptBytes, youngBytes, promotedBytes uint64
	bad                                  object.Ref
}

// A kept is a survivor whose slots have yet to be updated.
type kept struct {
	object object.Ref
	words  uint16
	layout object.LayoutIndex
	young  bool
}

// Survival returns the bytes that the last collection kept, of those that it looked at.
func (y *Nursery) Survival() (kept, of uint64) { return y.minor.keptBytes, y.minor.youngBytes }

// Collect runs a minor collection, when the world is stopped and no thread has a block. With tenure it
// leaves nothing young. After an error the heap must not be used.
func (y *Nursery) Collect(tenure bool) error {
	s, c, began := y.services, &y.minor, time.Now()
	*c = minor{
		y: y, mem: s.Pool.Mem, blocks: y.space.Blocks, layouts: s.Pool.Layouts.ByIndex, tenure: tenure || y.tenure, conservative: s.Conservative(),
		survivors: copier{young: true}, queue: c.queue[:0], inPlace: c.inPlace[:0], dirtyAgain: c.dirtyAgain[:0],
	}
	if y.space.Marking {
		c.cards = y.cards.Bytes()
	}
	for _, b := range y.blocks {
		// After an abandoned cycle, the sweep may not have come this far.
		y.space.SweepBlock(b)
		c.youngBytes += b.Young.Lines.Bytes()
	}
	y.readCopies()
	s.Meter.PeakRememberedSlots = max(s.Meter.PeakRememberedSlots, uint64(len(y.Slots)))
	y.Chosen.ForgetYoung()
	c.updateRoots()
	start := time.Now()
	c.updateRemembered()
	for c.drain(); len(c.fibers) > 0; c.drain() {
		s.Fibers.Update(worklist.Pop(&c.fibers), c.UpdateWords)
	}
	s.FollowYoung(c)
	for _, a := range []*copier{&c.survivors, &c.promoted} {
		c.retire(a)
		y.space.Leave(&a.Allocator)
	}
	if !tenure && y.Filled >= y.Size/2 {
		y.adapt(y.Filled, time.Since(start), c.rootWords, s.Pool.Limit())
		y.tenure = c.keptBytes > c.youngBytes/2
	}
	if err := c.check(); err != nil {
		return err
	}
	for _, r := range c.inPlace {
		*c.mem.Mark(r) = object.New
	}
	if c.conservative {
		c.sweepIndex()
	}
	c.freeLines()
	y.startFilling(c.keptBytes - c.promotedBytes)
	s.Meter.MinorCollections++
	s.Meter.PromotedBytes += c.promotedBytes
	s.Meter.Note(meter.EventMinor, began, time.Since(began))
	return nil
}

func (c *minor) updateRoots() {
	s := c.y.services
	// Pinned objects go first, while nothing is moved.
	for _, r := range s.Pins.Items {
		c.Forward(r)
	}
	c.moving = c.y.copying
	handles := s.UpdateYoungRoots(c)
	c.updateCards()
	c.rootWords += uint64(len(s.Pins.Items) + handles)
}

// IsYoung implements [service.Evacuator].
func (c *minor) IsYoung(addr object.Addr) bool { return c.y.IsYoung(addr) }

// UpdateSlots implements [service.Evacuator].
func (c *minor) UpdateSlots(slots []object.Slot) {
	for _, slot := range slots {
		c.update(slot)
	}
	c.rootWords += uint64(len(slots))
}

// UpdatePart implements [service.Evacuator].
func (c *minor) UpdatePart(words object.Part) {
	for slot := range words.Slots() {
		c.update(slot)
		c.rootWords++
	}
}

// UpdateWords implements [service.Evacuator].
func (c *minor) UpdateWords(r object.Region) (firstYoung object.Addr) {
	for addr := r.Start; addr < r.End; addr += object.WordSize {
		if c.update(object.Slot(addr)) && firstYoung == 0 {
			firstYoung = addr
		}
	}
	c.rootWords += uint64(r.Bytes()) / object.WordSize
	return firstYoung
}

func (c *minor) updateRemembered() {
	y := c.y
	still := y.Slots[:0]
	for slots := range slices.Chunk(y.Slots, 64) {
		object.Warm(c.mem, slots, 0)
		for _, slot := range slots {
			if c.update(slot) {
				still = append(still, slot)
			}
		}
	}
	y.Slots = still
}

func (c *minor) drain() {
	y := c.y
	for len(c.queue) > 0 && c.keptBytes <= c.youngBytes {
		k := worklist.Pop(&c.queue)
		l := &c.layouts[k.layout]
		for word, words := uint32(0), uint32(k.words); word < words; word += 32 {
			refs := l.Tiny
			if word > 0 {
				refs = uint32(l.Refs(word, 32))
			}
			// Backwards, so that the first field is the first to be followed.
			for refs &= uint32(uint64(1)<<min(words-word, 32) - 1); refs != 0; {
				i := bits.Len32(refs) - 1
				refs &^= 1 << (i & 31)
				slot := k.object.Slot((word + uint32(i)) * object.WordSize)
				if c.mem.Load(slot) != 0 && c.update(slot) && !k.young {
					y.Slots = append(y.Slots, slot)
				}
				if c.cards != nil {
					c.showMarker(slot)
				} else if y.Chosen != nil {
					y.Chosen.Note(slot, c.mem.Load(slot), k.young)
				}
			}
		}
	}
}

// freeLines frees each young line that nothing was kept in.
func (c *minor) freeLines() {
	y := c.y
	// The heap is at its largest now, with the originals and the copies.
	y.services.Meter.NotePeak()
	blocks := y.blocks
	y.blocks = y.blocks[:0]
	y.Hints.clear(blocks)
	for _, b := range blocks {
		lines := b.Young
		var promoted immix.LineSet
		for i, given := range y.space.Given(b) {
			promoted[i] = given & lines.Lines[i]
		}
		y.pacer.Spend(promoted.Bytes(), b.Used != immix.LineSet{})

		staying := lines.Staying
		*lines, b.Young, y.spare = immix.YoungLines{}, nil, append(y.spare, lines)
		if staying != (immix.LineSet{}) {
			y.adopt(b)
			b.Young.Lines, b.Young.Aged = staying, staying
		}
		y.space.Refile(b)
	}
}
