package heap

import (
	"sync/atomic"

	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// Store is the store import.
func (m *Mutator) Store(holder object.Ref, offset uint32, value object.Ref) error {
	slot, err := m.heap.slotAt("store", holder, offset)
	if err != nil {
		return err
	}
	m.store(holder, slot, value)
	return m.record()
}

// store writes a slot. record must follow before the call ends.
func (m *Mutator) store(holder object.Ref, slot object.Slot, value object.Ref) {
	mem := m.heap.pool.Mem
	m.writes = append(m.writes, object.Write{Object: holder, Slot: slot, Old: mem.Load(slot), New: value})
	if m.heap.world.Threaded { // another thread that sees the reference must see the object too
		atomic.StoreUint32(mem.Word(object.Addr(slot)), uint32(value))
	} else {
		mem.Store(slot, value)
	}
	if len(m.writes) == mark.LogEntries {
		m.flush()
		// A batch may have had to help the marker. The rest of a long copy is the guest's own work again.
		if t := m.heap.world.Current; t.Pause.Started() {
			m.heap.services.Meter.Publish(&t.Pause, t.Filled().Bytes())
		}
	}
}

func (m *Mutator) flush() {
	m.heap.collector.Record(m.writes)
	m.writes = m.writes[:0]
}

// record gives the collector the host's stores, and ends any pause that this has taken.
func (m *Mutator) record() error {
	m.flush()
	return m.heap.endPause()
}

// Exchange is the exchange import.
func (m *Mutator) Exchange(holder object.Ref, offset uint32, expected, value object.Ref) (object.Ref, error) {
	slot, err := m.heap.slotAt("exchange", holder, offset)
	for mem := m.heap.pool.Mem; err == nil; {
		word := mem.Load(slot)
		if old := m.heap.forward(word); old != expected {
			return old, m.heap.world.Broken
		}
		if atomic.CompareAndSwapUint32(mem.Word(object.Addr(slot)), uint32(word), uint32(value)) {
			m.writes = append(m.writes, object.Write{Object: holder, Slot: slot, Old: expected, New: value})
			return expected, m.record()
		}
	}
	return expected, err
}

func (h *Heap) slotAt(call string, holder object.Ref, offset uint32) (object.Slot, error) {
	slot := holder.Slot(offset)
	if err := h.begin(); err != nil || h.pool.Mem.HasSlot(slot) {
		return slot, err
	}
	return 0, fault.Invalidf("%s: %#x + %d is not an aligned word inside the memory", call, holder, offset)
}
