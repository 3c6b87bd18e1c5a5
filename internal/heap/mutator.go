package heap

import (
	"context"

	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/world"
)

// Mutator is the heap's side of one guest thread. Its methods are the imports of the guest ABI.
type Mutator struct {
	heap   *Heap
	thread *world.Thread
	// log is where in-line stores are logged, in linear memory, and writes is where the host's own gather.
	log    object.Addr
	writes []object.Write
	// borrowed is the memory of a later thread's log and data stack.
	borrowed [2]object.Region
}

const logSize = mark.LogEntries * contract.LogEntrySize

func (h *Heap) newMutator(t *world.Thread) *Mutator {
	h.beside.Join(t)
	return &Mutator{heap: h, thread: t}
}

// reserve grows the memory for the barriers' tables and the first thread's log and stack, if it has not
// yet. It comes before any page is taken, so address 0 is never in the heap.
func (m *Mutator) reserve() error {
	h := m.heap
	if h.start != 0 {
		return nil
	}
	size := object.AlignUp(h.config.ShadowStack, object.WordSize)
	if size == 0 {
		size = min(defaultStackSize, max(h.pool.Room()/4, object.WasmPageSize/2)) &^ (object.WordSize - 1)
	}
	table := h.emptyingSize()
	start, ok := h.pool.Reserve(object.AlignUp(logSize+table+uint64(h.hintCount())+size+object.WordSize, object.WasmPageSize))
	if !ok {
		return h.pool.NoRoomFor("a shadow stack", size)
	}
	if m.log, h.hints = start, start+logSize+object.Addr(table); table != 0 {
		h.emptying = start + logSize
	}
	stack := object.At(h.hints+object.Addr(h.hintCount()), uint32(size)+object.WordSize)
	m.thread.Own.Place(stack)
	h.startBarriers()
	h.start, h.services.Stacks.Size = stack.End, size
	return h.world.Broken
}

// startBarriers gives the collector the tables that in-line code looks in.
func (h *Heap) startBarriers() {
	if h.emptying != 0 {
		h.beside.StartForwarding(h.pool.Mem[h.emptying:h.hints])
	}
	h.collector.Start(h.pool.Mem[h.hints:][:h.hintCount()])
}

// Spawn returns the mutator of a new thread, which is parked. It also gives the thread
// dataStack bytes beside the heap, for a stack of the guest's own. From now on each thread must
// bracket its calls with Arrive.
func (m *Mutator) Spawn(dataStack uint32) (*Mutator, object.Region, error) {
	h := m.heap
	if err := h.begin(); err != nil {
		return nil, object.Region{}, err
	}
	if limit := h.config.Limits.Threads; len(h.world.Threads) > limit {
		return nil, object.Region{}, fault.AtLimit("Threads", limit, "spawn", "join some first")
	}
	if err := m.reserve(); err != nil {
		return nil, object.Region{}, err
	}
	other := h.newMutator(h.world.Add())
	for i, size := range []uint64{logSize, uint64(dataStack)} {
		var err error
		if other.borrowed[i], err = h.borrowed.Take(&h.pool.Arena, size); err != nil {
			other.Exit()
			return nil, object.Region{}, err
		}
	}
	other.log, h.world.Threaded = other.borrowed[0].Start, true
	return other, other.borrowed[1], nil
}

// Exit ends a mutator that Spawn returned. The caller has arrived, as this or any other thread.
func (m *Mutator) Exit() {
	h := m.heap
	if h.world.Broken == nil {
		h.services.Retire(m.thread)
	}
	h.beside.Leave(m.thread)
	h.services.Stacks.Free(&m.thread.Own)
	for _, r := range m.borrowed {
		h.borrowed.Put(r)
	}
	h.world.Remove(m.thread)
}

// checkIn starts each call that may collect. It parks for another thread's pause.
func (m *Mutator) checkIn() error {
	if err := m.heap.begin(); err != nil {
		return err
	}
	return m.heap.world.CheckIn(m.thread)
}

// Arrive takes the heap for a thread, which must then give it up with Return or Park. A host that
// has one thread and never calls [Heap.Walk] meanwhile can do without all three. ctx ends any wait
// for other threads.
func (m *Mutator) Arrive(ctx context.Context) { m.heap.world.Arrive(ctx, m.thread) }

// Return gives up the heap as the thread goes back to the guest, and returns the state for its
// in-line code.
func (m *Mutator) Return() contract.FastPath {
	w := m.heap.world
	defer w.Unlock()
	if m.notifyUnlocked(); w.Run(m.thread) {
		m.heap.services.Retire(m.thread) // so that its very next allocation is a safepoint
	}
	return m.FastPath()
}

// Park gives up the heap as the thread blocks or goes idle. Other threads may collect until it
// arrives again, after which its in-line state is stale and must not be given to Advance.
func (m *Mutator) Park() {
	w := m.heap.world
	defer w.Unlock()
	m.notifyUnlocked()
	w.Park(m.thread)
}

// Rest is Idle and then Park, for a guest that has no threads. It returns the state for in-line code,
// which is good if SlipOut succeeds, and the error that has ended the heap, if one has.
func (m *Mutator) Rest() (contract.FastPath, error) {
	w := m.heap.world
	defer w.Unlock()
	if w.Broken == nil {
		m.Idle()
	}
	m.notifyUnlocked()
	w.Rest(m.thread)
	return m.FastPath(), w.Broken
}

// SlipOut does for Arrive and Return, if no one has had the heap since Rest, and reports whether that is so.
func (m *Mutator) SlipOut() bool { return m.heap.world.SlipOut() }

// SlipBack does for Arrive and Rest in the same way, if in-line code has left its state as it was.
func (m *Mutator) SlipBack() bool { return m.heap.world.SlipBack() }

// Abort is Park for a thread whose call of the heap has panicked. It ends the heap with err.
func (m *Mutator) Abort(err error) {
	w := m.heap.world
	defer w.Unlock()
	w.Park(m.thread)
	_ = w.Fail(err)
}

// Poll fails if the thread has held up a pause for longer than its lease.
func (m *Mutator) Poll() error { return m.heap.world.Poll(m.thread, m.heap.config.Lease) }

// Yield parks for a pause that another thread wants, and otherwise does nothing. All the thread's
// references must be where the collector looks.
func (m *Mutator) Yield() error { return m.checkIn() }

// Idle tells the heap that the guest has returned to the host. That brings
// [Heap.Stats] up to date, and ends the marker's goroutine after its turn.
func (m *Mutator) Idle() {
	m.heap.beside.Idle()
	m.heap.publish()
}
