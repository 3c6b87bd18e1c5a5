package generational

import (
	"math"

	"github.com/wasmgc/wasmgc/internal/heap/cards"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/world"
)

// The write barrier has two halves. At the store, the mutator only filters and
// logs:
//
//	old = *slot
//	*slot = new
//	if new may be young and object may not be,
//	or marking and (old != 0 or new is neither 0 nor in the allocation buffer):
//	    append (object, slot, old, new) to the log
//
// Marking here includes the rest of a cycle that has chosen blocks to empty.
//
// When the log is read, the mutator adds to the remembered set. The policy for
// marking runs later, on whole batches, in a turn of the marker. So it sees
// colours that cannot change under it, and the mutator never waits on a cache
// miss or a fence: handing the batch over orders every store in it before the
// policy looks at any of them.
//
// The filter is sound for any policy, since a store that it drops during marking
// neither removes a reference nor adds one to a white object.
//
// A batch may outlast a minor collection, which leaves its young addresses
// stale. That is harmless: they are all newer than the cycle, and so black.

// Start is given the table that in-line code looks in for young references.
func (c *Collector) Start(hints []byte) { c.Nursery.Hints.Start(hints, c.Space.Blocks) }

// Filter says which stores in-line code need not log.
func (c *Collector) Filter(t *world.Thread) contract.Filter {
	switch {
	case c.WantsEach():
		return contract.Filter{Marking: 1}
	case c.Nursery.Enabled:
		quiet := c.Nursery.Hints.Around(object.Between(t.Start, t.Limit))
		return contract.Filter{QuietStart: uint32(quiet.Start), QuietSize: quiet.Bytes(), LogsCopies: 1}
	}
	return contract.Filter{QuietSize: math.MaxUint32}
}

// WantsEach reports whether a copy must be recorded a store at a time. If not, Wrote is enough.
func (c *Collector) WantsEach() bool { return c.Phase == Marking || c.moving.chosen != nil }

// Record takes in stores, made in line or not.
func (c *Collector) Record(writes []object.Write) {
	if c.services.Conservative() {
		for _, w := range writes {
			if c.services.Pool.Mem.Contains(object.Addr(w.Slot), object.WordSize) {
				c.cards.Dirty(object.At(object.Addr(w.Slot), object.WordSize))
			}
		}
		return
	}
	if c.moving.chosen != nil {
		c.noteStores(writes)
	}
	y := c.Nursery
	for i := range writes {
		if w := &writes[i]; w.Slot&contract.LoggedCopy != 0 {
			c.rememberCopy(w)
		} else if y.Hints.MayHold(w.New) {
			y.Remember(w.Slot, w.Old, w.New)
		}
	}
	t := c.world.Current
	for log := localOf(t); c.Phase == Marking && len(writes) > 0; {
		some := writes[:min(len(writes), mark.LogEntries-len(log.Batch))]
		batch, buffer := log.Batch, object.Between(t.Start, t.Limit)
		for _, w := range some {
			if w.Old != 0 || w.New != 0 && !buffer.Contains(object.Addr(w.New)) {
				batch = append(batch, w)
			}
		}
		c.services.Meter.BarrierWrites += uint64(len(batch) - len(log.Batch))
		if writes, log.Batch = writes[len(some):], batch; len(batch) == mark.LogEntries {
			log.Batch = c.submit(batch)
		}
	}
}

// rememberCopy takes the log's entry for one.
func (c *Collector) rememberCopy(w *object.Write) {
	from := uint32(w.Slot-object.Slot(w.Object)) / object.WordSize
	to := from + uint32(w.Old)/object.WordSize
	if c.Nursery.Covers(w.Object, from, to) {
		return
	}
	if pool, b := c.services.Pool, c.Space.Blocks.At(object.Addr(w.Object)); b != nil && w.Object >= object.HeaderSize {
		if hdr, ok := b.Header(pool.Mem, pool.Layouts.ByIndex, w.Object); ok && to <= hdr.Size/object.WordSize {
			c.Wrote(object.Region{}, object.Part{Object: w.Object, From: from, To: to, Layout: hdr.Layout})
		}
	}
}

// Wrote is the barrier for bytes that the host has written with no record. words has those that are in an object.
func (c *Collector) Wrote(bytes object.Region, words object.Part) {
	if c.services.Conservative() {
		c.cards.Dirty(bytes)
	} else if words.Layout.HasRefs() {
		c.Nursery.RememberAll(words)
	}
}

// Overwritten has the marker read all of a conservative heap again.
func (c *Collector) Overwritten() {
	if c.Phase == Marking {
		table := c.cards.Bytes()
		for i := range table {
			table[i] |= cards.ForMarker
		}
	}
}

// submit hands a full batch to the marker, if enough of it matters, and returns one with room.
func (c *Collector) submit(batch []object.Write) []object.Write {
	if batch = c.Marking.Sift(batch); len(batch) < mark.LogEntries/4 && (c.Marking.HasGoroutine() || c.owesTime()) {
		return batch
	}
	if empty, ok := c.Marking.Post(batch); ok {
		return empty
	}
	// The marker's goroutine has ended or is behind, so the mutator pays.
	c.help(func(k *mark.Turn) { k.Apply(batch) })
	c.linger()
	return batch[:0]
}

func (c *Collector) help(f func(k *mark.Turn)) {
	c.world.StartPause()
	c.Marking.Work(func(k *mark.Turn) {
		f(k)
		k.Step(mark.StepBudget)
	})
	c.Marking.Resume()
}

// Keep makes r survive the cycle in progress, whatever the barrier. It is for
// references that the host hands out or takes in, which no store announces.
func (c *Collector) Keep(r object.Ref) {
	if c.Phase != Marking || !c.services.Conservative() && !c.Space.Blocks.Predates(r) {
		return
	}
	log := &localOf(c.world.Current).Log
	if log.Kept = append(log.Kept, r); len(log.Kept) >= mark.LogEntries {
		c.help(func(k *mark.Turn) { k.ShadeKept(log) })
	}
}
