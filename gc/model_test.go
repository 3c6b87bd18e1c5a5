package gc

import (
	"fmt"
	"slices"

	"github.com/wasmgc/wasmgc/abi"
)

// The model is a plain graph of Go values. It learns where its nodes are by
// walking the heap beside itself, so it follows objects that move.

type node struct {
	ref   Ref
	isRef func(word int) bool
	words []value
	// A weak node's words are its key and its value.
	weak, unprotected bool
	// A node that owns has itself as its value.
	owns, released bool
	pins           int
	hash           *uint32
	// lapses counts the checks at which the node was unreachable.
	lapses, lastSeen int
}

// A value is a node, or a word that the collector must leave alone.
type value struct {
	node *node
	// With a node, bits is how far into it a conservative guest's word points.
	bits Ref
}

func (v value) word() Ref {
	if v.node != nil {
		return v.node.ref + v.bits
	}
	return v.bits
}

type heldNode struct {
	*Handle
	node *node
}

type watcher struct {
	id     FinalizerID
	object *node
	data   value
	kind   uint32
	// lapses is the object's count when the finalizer was made.
	lapses int
}

type model struct {
	*rig
	layouts        map[LayoutID]func(word int) bool
	roots          []Slot // registered roots, then the words of frames
	held           map[Slot]value
	globals        int
	frames         []Addr
	pinned, owners []*node
	handles        []heldNode
	watchers       []watcher
	// live has the nodes that the guest can reach without reading a weak one.
	live   []*node
	checks int
}

type failure string

type panicker struct{}

func (panicker) Helper()                           {}
func (panicker) Fatalf(format string, args ...any) { panic(failure(fmt.Sprintf(format, args...))) }

// A walk visits nodes and their objects together.
type walk struct {
	*model
	nodes []*node
	owner map[Ref]*node
}

func (w *walk) reached(n *node) bool { return w.owner[n.ref] == n }

func (w *walk) visit(got Ref, want value) {
	n := want.node
	if n != nil {
		got -= want.bits
	}
	switch {
	case n == nil && got == want.bits, n != nil && w.reached(n) && got == n.ref:
		return
	case n == nil || w.reached(n) || w.owner[got] != nil:
		w.t.Fatalf("a word is %#x, want %#x", got, want.word())
	case got != n.ref && (!w.young.copying || n.pins > 0):
		w.t.Fatalf("the object at %#x has moved to %#x", n.ref, got)
	case !w.inHeap(got) || !w.inUse(got):
		w.t.Fatalf("the reachable object at %#x has been freed", got)
	}
	if n.owns {
		if value, err := w.m.Owned(got); value != n || n.released {
			w.t.Fatalf("the reachable object at %#x has lost its value: %v", got, err)
		}
	}
	n.ref, w.owner[got], w.nodes = got, n, append(w.nodes, n)
}

func (w *walk) visitWords(n *node, at Ref) {
	for i, v := range n.words {
		w.visit(w.get(at, uint32(i)), v)
	}
}

// close visits all that the nodes so far reach, by the rule for ephemerons.
func (w *walk) close() {
	for done, more := 0, true; more; more = done < len(w.nodes) {
		for ; done < len(w.nodes); done++ {
			if n := w.nodes[done]; !n.weak {
				w.visitWords(n, n.ref)
			}
		}
		for _, n := range w.nodes[:done] {
			if !n.weak {
				continue
			}
			key := n.words[0].node
			if key != nil && w.get(n.ref, 0) == 0 {
				if key.lastSeen == w.checks-1 && key.lapses == 0 {
					w.t.Fatalf("the weak object at %#x was cleared, though its key has always been reachable", n.ref)
				}
				clear(n.words)
			}
			if key = n.words[0].node; key == nil || w.reached(key) {
				w.visitWords(n, n.ref)
			}
		}
	}
}

func (m *model) walkFromRoots() *walk {
	w := &walk{model: m, owner: map[Ref]*node{}}
	for _, slot := range m.roots {
		w.visit(m.at(slot), m.held[slot])
	}
	for _, n := range m.pinned {
		w.visit(n.ref, value{node: n})
	}
	for _, h := range m.handles {
		w.visit(h.Ref(), value{node: h.node})
	}
	for _, f := range m.watchers {
		w.visit(m.finalizers.record(f.id).data, f.data)
	}
	return w
}

// check fails if the heap has freed or changed anything reachable.
func (m *model) check() {
	m.checks++
	w := m.walkFromRoots()
	w.close()
	for _, n := range w.nodes {
		n.lapses, n.lastSeen = n.lapses+m.checks-1-n.lastSeen, m.checks
	}
	m.live = w.nodes
}

// take returns the next ready finalizer's object, which it leaves in a root.
func (m *model) take() (took bool) {
	const out = scratch - 8
	id := result[FinalizerID](m.rig)(m.m.NextFinalizer(out))
	if id == 0 {
		return false
	}
	i := slices.IndexFunc(m.watchers, func(f watcher) bool { return f.id == id })
	f := m.watchers[i]
	if m.watchers = slices.Delete(m.watchers, i, i+1); f.object.lastSeen == m.checks && f.object.lapses == f.lapses {
		m.t.Fatalf("the object at %#x was finalized, though it has been reachable all along", f.object.ref)
	}
	object := value{node: f.object}
	if f.kind == abi.FinalizeCleanup {
		object = value{}
	}
	for i, v := range []value{object, f.data} {
		m.rig.write(m.roots[i], m.at(out+Slot(i*wordSize)))
		m.held[m.roots[i]] = v
	}
	m.check()
	return true
}

// checkNoGarbage runs finalizers until none is left to run, and then fails unless
// the heap holds exactly the lines and pages of what must stay.
func (m *model) checkNoGarbage() {
	for more := true; more; {
		more = m.verifier.liftQuarantine()
		for m.check(); m.take(); more = true {
		}
		if more {
			m.collect()
		}
	}
	w := m.walkFromRoots()
	for _, f := range m.watchers {
		if f.kind == abi.FinalizeOrdered {
			w.visitWords(f.object, m.finalizers.record(f.id).object)
		}
	}
	w.close()
	for _, f := range m.watchers {
		if !w.reached(f.object) {
			m.t.Fatalf("the unreachable object at %#x was not finalized", f.object.ref)
		}
	}
	m.publish()
	if slices.ContainsFunc(m.owners, func(n *node) bool { return !n.released && !w.reached(n) }) {
		m.t.Fatalf("the value of an unreachable object was not released")
	}
	var bytes, size uint64
	lines := map[*block]lineSet{}
	for _, n := range w.nodes {
		if key := n.words; n.weak && key[0].node != nil && !w.reached(key[0].node) {
			m.t.Fatalf("the weak object at %#x was not cleared", n.ref)
		}
		b, objectBytes := m.space.pages.blocks.at(Addr(n.ref)), objectBytes(m.mem.size(n.ref))
		set, known := lines[b]
		if bytes += objectBytes; !b.small {
			size += alignUp(objectBytes, pageSize)
		} else if !known {
			size += blockSize
		}
		set.addObject(n.ref, objectBytes)
		lines[b] = set
	}
	for _, b := range m.space.pages.blocks {
		if b != nil && b.used != lines[b] {
			m.t.Fatalf("the block at %#x uses lines %x, want %x", b.base, b.used, lines[b])
		}
	}
	if m.meter.LiveBytes != bytes || m.space.size() != size {
		m.t.Fatalf("%d bytes are live in a heap of %d, want %d in %d", m.meter.LiveBytes, m.space.size(), bytes, size)
	}
}
