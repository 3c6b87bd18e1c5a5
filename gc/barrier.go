package gc

import (
	"slices"
	"sync/atomic"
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

// logEntries is the length of a batch.
const logEntries = 1024

// Write is one store that the guest made during marking.
type Write struct {
	Object   Ref
	Slot     Slot
	Old, New Ref
}

// Store writes value at object+offset, with the barrier. It never collects.
func (m *Mutator) Store(object Ref, offset uint32, value Ref) error {
	h := m.heap
	slot, err := h.slotAt("store", object, offset)
	if err != nil {
		return err
	}
	m.store(object, slot, value)
	h.endPause()
	return nil
}

func (m *Mutator) store(object Ref, slot Slot, value Ref) {
	h := m.heap
	old := h.mem.load(slot)
	if h.threaded { // another thread that sees the reference must see the object too
		atomic.StoreUint32(h.mem.word(Addr(slot)), uint32(value))
	} else {
		h.mem.store(slot, value)
	}
	m.record(Write{object, slot, old, value})
}

// record takes in stores, made in line or not.
func (m *Mutator) record(writes ...Write) {
	h := m.heap
	for _, w := range writes {
		switch {
		case h.conservative:
			if h.mem.contains(Addr(w.Slot), wordSize) {
				h.dirty(Addr(w.Slot), wordSize)
			}
			continue
		case h.young.mayHold(w.New):
			h.remember(w.Slot, w.Old, w.New)
		}
		if h.phase != phaseMarking || w.Old == 0 && (w.New == 0 || m.contains(Addr(w.New))) {
			continue
		}
		h.meter.BarrierWrites++
		if m.batch = append(m.batch, w); len(m.batch) >= logEntries {
			m.batch = h.submit(m.batch)
		}
	}
}

// submit hands a full batch to the marker and returns an empty one.
func (h *Heap) submit(batch []Write) []Write {
	if empty, ok := h.marking.post(batch); ok {
		return empty
	}
	// The marker's goroutine has ended or is behind, so the mutator pays.
	h.startPause()
	h.marking.work(func(k *Marker) {
		k.apply(batch)
		k.step(stepBudget)
	})
	h.marking.resume()
	h.linger()
	return batch[:0]
}

// keep makes r survive the cycle in progress, whatever the barrier. It is for
// references that the host hands out or takes in, which no store announces.
func (m *Mutator) keep(r Ref) {
	h := m.heap
	if h.phase != phaseMarking || !h.conservative && !h.space.pages.blocks.predates(r) {
		return
	}
	if m.kept = append(m.kept, r); len(m.kept) >= logEntries {
		h.startPause()
		h.marking.work(func(k *Marker) {
			m.shadeKept(k)
			k.step(stepBudget)
		})
		h.marking.resume()
	}
}

func (m *Mutator) shadeKept(k *Marker) {
	for i := 0; i < len(m.kept) && !k.gaveUp(); i++ {
		k.Shade(m.kept[i])
	}
	m.kept = m.kept[:0]
}

func (k *Marker) apply(batch []Write) {
	// Nothing is taken off the work list any more, so nothing may be put on it.
	if k.gaveUp() {
		return
	}
	before := k.pending()
	for some := range slices.Chunk(batch, len(k.found)) {
		for i, w := range some {
			k.found[i] = w.New
		}
		warm(k.mem, k.blocks.older(k.found[:len(some)]), headerSize)
		for _, w := range some {
			k.barrier.Apply(k, w)
		}
	}
	k.hits += uint64(k.pending() - before)
}

// Exchange writes value at object+offset if expected is there, as one atomic step and with the
// barrier. It returns what was there. It never collects.
func (m *Mutator) Exchange(object Ref, offset uint32, expected, value Ref) (Ref, error) {
	h := m.heap
	slot, err := h.slotAt("exchange", object, offset)
	for err == nil {
		if old := h.mem.load(slot); old != expected {
			return old, nil
		}
		if atomic.CompareAndSwapUint32(h.mem.word(Addr(slot)), uint32(expected), uint32(value)) {
			m.record(Write{object, slot, expected, value})
			h.endPause()
			break
		}
	}
	return expected, err
}

func (h *Heap) slotAt(call string, object Ref, offset uint32) (Slot, error) {
	slot := object.slot(offset)
	if err := h.begin(); err != nil || slot%wordSize == 0 && h.mem.contains(Addr(slot), wordSize) {
		return slot, err
	}
	return 0, invalidf("%s: %#x + %d is not an aligned word inside the memory", call, object, offset)
}
