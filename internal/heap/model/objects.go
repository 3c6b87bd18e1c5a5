package model

import (
	"bytes"
	"slices"

	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// These steps make objects, write them and look at them.

const largest = 40000

var (
	smallSizes = []uint32{8, 4, 16, 0, 7, 8, 8, 8, 12, 13, 24, 120, 124, 132, 300}
	// sizes has each as often as it should be used.
	sizes  = append(slices.Repeat(smallSizes, 4), 2100, contract.MaxInlineSize, contract.MaxInlineSize+4, largest)
	zeroes [largest]byte
)

// allocate returns a new object that nothing holds, or nil if the heap is full.
func (m *model) allocate(l *layout, size uint32) *node {
	n := &node{thing: m.newThing(m.objectName()), layout: l, payload: make([]byte, size), unprotected: l.id&object.UnprotectedID != 0}
	m.say("%v = alloc %d bytes of %s", n, size, l.text)
	r, err := m.alloc(l.id, size)
	if m.refused(err, uint64(size)) {
		return nil
	} else if m.inHost {
		m.check()
	}
	n.ref, n.bytes = r, uint32(object.Bytes(size))
	for _, other := range m.kept {
		m.checkPair(other, n)
	}
	m.checkNew(r, size)
	m.kept = append(m.kept, n)
	for i := range size {
		if word := i / object.WordSize; word == n.words() || l != allRefs && !l.isRef(word) {
			n.payload[i] = byte(uint32(n.id)*7+i+i>>8) | 1
		}
	}
	copy(m.mem[r:], n.payload)
	return n
}

func (m *model) checkNew(r object.Ref, size uint32) {
	if r%object.Align != 0 || !bytes.Equal(m.mem[r:][:size], zeroes[:size]) {
		m.failf("the new object at %#x is not aligned and zero", r)
	}
}

func (m *model) allocateAny() *node { return m.allocate(among(m, m.layouts...), among(m, sizes...)) }

// rootChoice is which of the choices of allocStep picks a root.
const rootChoice = 3

func (m *model) allocStep() {
	if n := m.allocateAny(); n != nil {
		m.attach(n)
	}
}

// attach makes a new object reachable.
func (m *model) attach(n *node) {
	inRoot, c := m.below(8) == 0, m.pickCell()
	holder, word := m.field(true)
	if inRoot || holder == nil || holder == n {
		m.add(", held by %v", c)
		m.setCell(c, value{node: n})
		return
	}
	m.add(", held by %v[%d]", holder, word)
	// The graph should grow, so what was there is kept if it can be.
	if old := holder.get(word); old.node != nil && n.kind == ordinary && n.words() > 1 && n.layout.isRef(1) {
		m.add(", with %v[1] = %v", n, old)
		m.write(n, 1, old)
	}
	m.write(holder, word, value{node: n})
}

// pickObject returns one that the guest has, or nil.
func (m *model) pickObject() *node { return choose(m, m.held, nil) }

// pickOrMake is the same, but may return a new one, which is good only until the next call that may collect.
func (m *model) pickOrMake() *node {
	if isNew, n := m.below(4) == 0, m.pickObject(); !isNew && n != nil {
		m.chosen += 2 // so that the later choices are the same ones
		return n
	}
	return m.allocateAny()
}

// pickValue returns anything that a reference may be.
func (m *model) pickValue() value {
	const others = 4
	n, number := m.pickObject(), m.below(1<<10)
	switch which, small := number%16, object.Ref(number/16); {
	case which >= others && n != nil && m.Conservative:
		return value{n, object.Ref(len(n.payload)) * (small % 8) / 7}
	case which >= others || n != nil && which == 1:
		return value{node: n}
	case which == 2:
		return value{bits: small<<2 | (1 + small%3)}
	case which == 3 && len(m.grown) > 0:
		return value{bits: object.Ref(m.grown[int(small)%len(m.grown)]) + object.Align}
	case which == 3:
		return value{bits: object.Ref(scratchAt)}
	}
	return value{}
}

// field picks a word that is, or is not, a reference. It returns nil if the guest has none.
func (m *model) field(isRef bool) (*node, uint32) {
	search := func(n *node, from uint32) (uint32, bool) {
		for i := range min(n.words(), n.layout.period) + 1 {
			if word := (from + i) % n.words(); n.layout.isRef(word) == isRef {
				return word, true
			}
		}
		return 0, false
	}
	holder := choose(m, m.held, func(n *node) (ok bool) {
		if n.kind == ordinary && n.words() > 0 {
			_, ok = search(n, 0)
		}
		return ok
	})
	if holder == nil {
		m.chosen++
		return nil, 0
	}
	word, ok := search(holder, m.below(holder.words()))
	if !ok {
		word, _ = search(holder, 0)
	}
	return holder, word
}

func (m *model) write(holder *node, word uint32, v value) {
	if holder.set(word, v); holder.unprotected {
		m.poke(holder.ref.Slot(word*object.WordSize), v.encode())
	} else {
		m.store(holder.ref, word, v.encode())
	}
}

func (m *model) storeStep() {
	if holder, word := m.field(true); holder != nil {
		v := m.pickValue()
		m.say("%v[%d] = %v", holder, word, v)
		m.write(holder, word, v)
	}
}

// swap hides objects from a marker, and loses none.
func (m *model) swap() {
	a, i := m.field(true)
	if b, j := m.field(true); b != nil {
		m.say("swap %v[%d] and %v[%d]", a, i, b, j)
		x, y := a.get(i), b.get(j)
		m.write(b, j, x)
		m.write(a, i, y)
	}
}

// spray is enough to fill a log, or to overflow a count of references.
func (m *model) spray() {
	holder, first := m.field(true)
	if holder == nil {
		return
	}
	v, end := m.pickValue(), min(holder.words(), first+among[uint32](m, 2, 256, 257, 600))
	m.say("set each reference from %v[%d] to %v[%d] to %v", holder, first, holder, end-1, v)
	for word := first; word < end; word++ {
		if holder.layout.isRef(word) {
			m.write(holder, word, v)
		}
	}
}

// writeData writes what looks like a reference, but must neither keep an object alive nor follow it.
func (m *model) writeData() {
	if holder, word := m.field(false); holder != nil {
		v := m.pickValue()
		m.say("%v[%d], which is data, = the bits of %v", holder, word, v)
		holder.set(word, value{bits: v.encode()})
		m.poke(holder.ref.Slot(word*object.WordSize), v.encode())
	}
}

func (m *model) copyWords() {
	from, i := m.field(true)
	to, j := m.field(true)
	if to == nil {
		return
	}
	var values []value
	for n, most := uint32(0), m.below(100); n <= most && i+n < from.words() && j+n < to.words() && from.layout.isRef(i+n) == to.layout.isRef(j+n); n++ {
		values = append(values, from.get(i+n))
	}
	size := uint32(len(values)) * object.WordSize
	m.say("copy %d bytes from %v[%d] to %v[%d]", size, from, i, to, j)
	m.copy(to.ref, j*object.WordSize, from.ref, i*object.WordSize, size)
	for n, v := range values {
		to.set(j+uint32(n), v)
	}
}

func (m *model) exchange() {
	holder, word := m.field(true)
	if holder == nil {
		return
	}
	old, v := holder.get(word), m.pickValue()
	expected := old
	if m.oneIn(4) {
		expected = v
	}
	m.say("exchange %v[%d] for %v, if it is %v", holder, word, v, expected)
	got, err := m.host().Exchange(holder.ref, word*object.WordSize, expected.encode(), v.encode())
	if m.must(err); got != old.encode() {
		m.failf("the exchange has returned %#x, and not %v", got, old)
	}
	if expected == old {
		holder.set(word, v)
	}
}

func (m *model) unprotect() {
	if n := choose(m, m.held, func(n *node) bool { return n.kind == ordinary }); n != nil {
		m.say("unprotect %v", n)
		m.must(m.host().Unprotect(n.ref))
		n.unprotected = true
	}
}

func (m *model) hashStep() {
	n := m.pickObject()
	if n == nil {
		return
	}
	if m.say("hash %v", n); n.hash == nil {
		hash, err := m.host().Hash(n.ref)
		m.must(err)
		n.hash = &hash
	}
	for _, each := range m.held {
		if each.hash != nil {
			m.checkIdentity(each)
		}
	}
}

func (m *model) inspect() {
	m.say("ask for the size, layout and hash of each object")
	for _, n := range m.held {
		if m.checkIdentity(n); m.Conservative {
			base, err := m.host().Base(n.ref + object.Ref(len(n.payload)))
			if m.must(err); base != n.ref {
				m.failf("the base of the end of %v is %#x, and not %#x", n, base, n.ref)
			}
		}
	}
}

func (m *model) walk() {
	m.say("walk the heap")
	m.park()
	objects, err := m.heap.Walk(ctx)
	m.arrive(m.thread)
	m.must(err)
	found := map[*node]bool{}
	for _, o := range objects {
		n := m.nodeAt(o.Ref)
		if n == nil || found[n] || int(o.Size) != len(n.payload) {
			m.failf("the walk has found an object of %d bytes at %#x, which should not be there", o.Size, o.Ref)
		}
		found[n] = true
	}
	for _, n := range m.kept {
		// A walk follows every reference but a weak slot.
		if !found[n] && (m.reachable(n) || !m.Conservative) {
			m.failf("the walk has missed %v", n)
		}
	}
}
