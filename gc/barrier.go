package gc

// The write barrier has two halves. At the store, the mutator only filters and
// logs:
//
//	old = *slot
//	*slot = new
//	if marking and (old != 0 or new is neither 0 nor in the allocation buffer):
//	    append (object, slot, old, new) to the log
//
// The policy runs later, on whole batches, in a turn of the marker. So it sees
// colours that cannot change under it, and the mutator never waits on a cache
// miss or a fence: handing the batch over orders every store in it before the
// policy looks at any of them.
//
// The filter is sound for any policy, since a store that it drops neither
// removes a reference nor adds one to a white object.

// logEntries is the length of a batch.
const logEntries = 1024

// A write is one logged store. The in-line log has the same four words.
type write struct {
	object   Ref
	slot     Slot
	old, new Ref
}

// Barrier is a policy for the stores that a guest makes while the marker runs.
type Barrier interface {
	apply(k *marker, batch []write)
}

// Dijkstra returns the barrier that shades each reference stored, so that no
// black object points at a white one.
func Dijkstra() Barrier { return dijkstra{} }

type dijkstra struct{}

func (dijkstra) apply(k *marker, batch []write) {
	for _, w := range batch {
		k.shade(w.new)
	}
}

// NoBarrier returns the barrier that does nothing. It is unsound on purpose:
// it loses live objects, which [Config.Verify] shows.
func NoBarrier() Barrier { return noBarrier{} }

type noBarrier struct{}

func (noBarrier) apply(*marker, []write) {}

// Store writes value at object+offset, with the barrier. It never collects.
func (m *Mutator) Store(object Ref, offset uint32, value Ref) error {
	h := m.heap
	if err := h.begin(); err != nil {
		return err
	}
	slot := object.slot(offset)
	if slot%wordSize != 0 || !h.mem.contains(Addr(slot), wordSize) {
		return invalidf("store: %#x + %d is not an aligned word inside the memory", object, offset)
	}
	m.store(object, slot, value)
	h.endPause()
	return nil
}

func (m *Mutator) store(object Ref, slot Slot, value Ref) {
	h := m.heap
	old := h.mem.load(slot)
	h.mem.store(slot, value)
	if h.phase == phaseMarking && (old != 0 || value != 0 && !m.buffer.contains(value)) {
		m.log(write{object, slot, old, value})
	}
}

func (m *Mutator) log(w write) {
	if m.heap.phase != phaseMarking {
		return // an earlier entry of the same log made the heap abandon its cycle
	}
	if m.batch = append(m.batch, w); len(m.batch) >= logEntries {
		m.batch = m.heap.submit(m.batch)
	}
}

// submit hands a full batch to the marker and returns an empty one.
func (h *Heap) submit(batch []write) []write {
	if empty, ok := h.marking.post(batch); ok {
		return empty
	}
	// The marker's goroutine has ended or is behind, so the mutator pays.
	h.meter.startPause()
	h.marking.work(func(k *marker) {
		h.marking.barrier.apply(k, batch)
		k.step(stepBudget)
	})
	h.marking.resume()
	h.linger()
	return batch[:0]
}
