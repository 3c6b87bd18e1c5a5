package gc

import (
	"context"
	"testing"

	"github.com/wasmgc/wasmgc/abi"
)

type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A rig plays the guest on a heap, and fails the test on any error.
type rig struct {
	t fataler
	*Heap
	m        hosted
	slice    *sliceMemory
	nextRoot Slot
}

// scratch is where a rig puts bitmaps and names, above its roots.
const scratch = 32 << 10

var ctx = context.Background()

var soundBarriers = map[string]Barrier{"dijkstra": Dijkstra(), "steele": Steele(), "satb": SATB()}

// newRig returns a rig whose marker moves only when the test steps it or the
// mutator assists.
func newRig(t fataler, memoryBytes int, config Config) *rig {
	r := newConcurrentRig(t, memoryBytes, config)
	r.marking.background = false
	return r
}

// newConcurrentRig returns a rig with a real marker goroutine. Close it.
func newConcurrentRig(t fataler, memoryBytes int, config Config) *rig {
	// Tests name the young generation that they are about.
	if config.Young == YoungAuto {
		config.Young = YoungNone
	}
	config.Movable = true
	r := &rig{t: t, slice: newSliceMemory(memoryBytes), nextRoot: 8}
	var err error
	r.Heap, err = NewHeap(r.slice, config)
	r.must(err)
	r.m = hosted{r.Mutator()}
	return r
}

// singleGoroutine leaves a long test out of the short run, which is the race detector's.
func singleGoroutine(t *testing.T) {
	if testing.Short() {
		t.Skip("with no marker goroutine, there is no race to detect")
	}
}

func (r *rig) must(err error) {
	if err != nil {
		r.t.Helper()
		r.t.Fatalf("%v", err)
	}
}

func (r *rig) alloc(layout LayoutID, size uint32) Ref {
	ref, err := r.m.Alloc(ctx, layout, size)
	r.must(err)
	return ref
}

func (r *rig) refs(n uint32) Ref { return r.alloc(abi.LayoutRefs, n*wordSize) }

func (r *rig) get(object Ref, word uint32) Ref { return r.mem.load(object.slot(word * wordSize)) }

func (r *rig) set(object Ref, word uint32, value Ref) {
	r.must(r.m.Store(object, word*wordSize, value))
}

// poke writes a word with no barrier.
func (r *rig) poke(object Ref, word uint32, value Ref) {
	r.mem.store(object.slot(word*wordSize), value)
}

// root returns a new root that holds value.
func (r *rig) root(value Ref) Slot {
	slot := r.nextRoot
	r.nextRoot += wordSize
	r.must(r.m.Root(slot))
	r.mem.store(slot, value)
	return slot
}

func (r *rig) layout(name string, words uint32, refs ...uint32) LayoutID {
	bits := r.mem[scratch+1024:][:words/8+1]
	clear(bits)
	for _, word := range refs {
		bits[word/8] |= 1 << (word % 8)
	}
	copy(r.mem[scratch:], name)
	id, err := r.m.Layout(words*wordSize, scratch+1024, 0, scratch, uint32(len(name)))
	r.must(err)
	return id
}

func (r *rig) collect() {
	r.t.Helper()
	r.must(r.m.Collect(ctx, abi.CollectFull))
}

func (r *rig) start() { r.must(r.startMarking()) }

func (r *rig) minor() {
	r.t.Helper()
	r.must(r.m.Collect(ctx, abi.CollectMinor))
}

func (r *rig) at(root Slot) Ref { return r.mem.load(root) }

// result returns what a call gave, which must not have failed.
func result[T any](r *rig) func(T, error) T {
	return func(value T, err error) T {
		r.must(err)
		return value
	}
}

func (r *rig) step(budget uint64) { r.marking.work(func(k *Marker) { k.step(budget) }) }

// flush gives the stores so far to the barrier's policy.
func (r *rig) flush() {
	r.marking.work(func(k *Marker) { k.apply(r.m.batch) })
	r.m.batch = r.m.batch[:0]
}

func (r *rig) black(object Ref) bool { return *r.mem.mark(object) == r.marking.marker.black }

// inUse reports whether the heap holds on to the start of an object. The sweep
// must be complete.
func (r *rig) inUse(object Ref) bool {
	return r.m.contains(Addr(object)) || r.space.pages.blocks.at(Addr(object)).holds(Addr(object))
}

// list returns a root that holds n cells, each with its next cell in word 0.
func (r *rig) list(n int) Slot {
	head := r.root(0)
	for range n {
		cell := r.refs(2)
		r.set(cell, 0, r.mem.load(head))
		r.mem.store(head, cell)
	}
	return head
}

// tree builds a complete binary tree, parents first.
func (r *rig) tree(depth int) Ref {
	node := r.refs(2)
	if depth > 0 {
		frame, err := r.m.Enter(1)
		r.must(err)
		r.mem.store(Slot(frame), node)
		for side := range uint32(2) {
			child := r.tree(depth - 1)
			node = r.at(Slot(frame))
			r.set(node, side, child)
		}
		r.must(r.m.Leave(frame))
	}
	return node
}
