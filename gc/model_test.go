package gc

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/testenv"
)

func TestMain(m *testing.M) {
	testenv.SeedRapid()
	m.Run()
}

// The model is a plain graph of Go values. A program is a list of operations,
// each applied to both the model and a real heap.

type node struct {
	ref   Ref
	isRef func(word int) bool
	words []value
}

// A value is a node, or a word that the collector must leave alone.
type value struct {
	node *node
	bits Ref
}

func (v value) word() Ref {
	if v.node != nil {
		return v.node.ref
	}
	return v.bits
}

type op struct {
	Kind    string
	A, B, C uint32
}

var programs = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) op {
	kinds := []string{
		"alloc", "move", "step", "alloc", "move", "store", "step", "alloc", "move", "start", "finish", "root", "alloc",
		"data", "copy", "garbage", "sweep", "enter", "leave", "newRoot", "unroot", "grow", "collect", "safepoint",
	}
	// rapid favours small numbers, and the choices should be even.
	spread := func(name string) uint32 { return rapid.Uint32().Draw(t, name) * 2654435761 >> 8 }
	return op{kinds[spread("kind")%uint32(len(kinds))], spread("a"), spread("b"), spread("c")}
}), 150, 400)

type model struct {
	*rig
	layouts []func(word int) bool
	roots   []Slot // registered roots, then the words of frames
	held    map[Slot]value
	globals int
	frames  []Addr
	live    []*node
}

type failure string

type panicker struct{}

func (panicker) Helper()                           {}
func (panicker) Fatalf(format string, args ...any) { panic(failure(fmt.Sprintf(format, args...))) }

// runProgram returns the first disagreement between the heap and the model.
func runProgram(config Config, program []op) (problem failure) {
	defer func() {
		if r := recover(); r != nil {
			var ok bool
			if problem, ok = r.(failure); !ok {
				panic(r)
			}
		}
	}()
	config.ShadowStack = 4 << 10
	m := &model{rig: newRig(panicker{}, 8<<20, config), held: map[Slot]value{}}
	m.layout("third", 3, 1)
	m.layout("wide", 70, 0, 63, 64, 69)
	m.layouts = []func(int) bool{
		abi.LayoutBytes: func(int) bool { return false },
		abi.LayoutRefs:  func(int) bool { return true },
		2:               func(w int) bool { return w%3 == 1 },
		3:               func(w int) bool { return slices.Contains([]int{0, 63, 64, 69}, w%70) },
	}
	for range 3 {
		m.apply(op{Kind: "newRoot"})
	}
	for _, o := range program {
		m.apply(o)
		m.check()
	}
	m.must(m.finishCycle(ctx))
	m.check()
	m.startMarking()
	m.must(m.finishCycle(ctx))
	m.check()
	m.checkNoGarbage()
	return ""
}

func (m *model) pick(n uint32) value {
	if i := int(n) % (len(m.live) + 2); i < len(m.live) {
		return value{node: m.live[i]}
	}
	return value{bits: []Ref{0, 0, Ref(n | 1), Ref(n<<2 | 2), 1024}[n/7%5]}
}

// field picks a word of a live node that is, or is not, a reference.
func (m *model) field(n uint32, wantRef bool) (*node, int) {
	for i := range m.live {
		holder := m.live[(int(n)+i)%len(m.live)]
		for j := range min(len(holder.words), 70) {
			if w := (int(n/64) + j) % len(holder.words); holder.isRef(w) == wantRef {
				return holder, w
			}
		}
	}
	return nil, 0
}

func (m *model) write(holder *node, word int, v value) {
	m.set(holder.ref, uint32(word), v.word())
	holder.words[word] = v
}

func (m *model) hold(n uint32, v value) {
	slot := m.roots[int(n)%len(m.roots)]
	m.mem.store(slot, v.word())
	m.held[slot] = v
}

func (m *model) allocate(o op) *node {
	sizes := []uint32{8, 8, 4, 12, 16, 24, 0, 7, 120, 124, 132, 300, 2100, MaxInlineSize, MaxInlineSize + 4, 40000}
	size, layout := sizes[o.A%16], []LayoutID{1, 1, 2, 0, 1, 3}[o.A/16%6]
	if size > 1000 && o.A/96%4 != 0 {
		size = 8
	}
	n := &node{ref: m.alloc(layout, size), isRef: m.layouts[layout], words: make([]value, size/wordSize)}
	if n.ref%8 != 0 || slices.ContainsFunc(m.mem[n.ref:][:size], func(b byte) bool { return b != 0 }) {
		m.t.Fatalf("the new object at %#x is not aligned and zero", n.ref)
	}
	return n
}

func (m *model) apply(o op) {
	switch o.Kind {
	case "alloc":
		v := value{node: m.allocate(o)}
		if holder, w := m.field(o.B, true); holder != nil && o.C%8 != 0 {
			if len(v.node.words) > 1 && v.node.isRef(1) {
				m.write(v.node, 1, holder.words[w]) // keep the graph growing
			}
			m.write(holder, w, v)
		} else {
			m.hold(o.B, v)
		}
	case "garbage":
		for i := range o.B % 50 {
			n := m.allocate(op{A: o.A + i})
			if len(n.words) > 0 && !n.isRef(0) {
				m.poke(n.ref, 0, 0xffffffff)
			}
		}
	case "store":
		if holder, w := m.field(o.A, true); holder != nil {
			m.write(holder, w, m.pick(o.B))
		}
	case "move":
		from, i := m.field(o.A, true)
		if to, j := m.field(o.B, true); to != nil {
			a, b := from.words[i], to.words[j]
			m.write(to, j, a)
			m.write(from, i, b)
		}
	case "data": // looks like a reference, but must keep nothing alive
		if holder, w := m.field(o.A, false); holder != nil {
			holder.words[w] = value{bits: m.pick(o.B).word()}
			m.poke(holder.ref, uint32(w), holder.words[w].bits)
		}
	case "copy":
		m.copy(o)
	case "root":
		m.hold(o.A, m.pick(o.B))
	default:
		m.applyToCollector(o)
	}
}

func (m *model) copy(o op) {
	from, i := m.field(o.A, true)
	to, j := m.field(o.B, true)
	if to == nil {
		return
	}
	n := 0
	for n <= int(o.C%100) && i+n < len(from.words) && j+n < len(to.words) && from.isRef(i+n) == to.isRef(j+n) {
		n++
	}
	m.must(m.m.Copy(to.ref, uint32(j*wordSize), from.ref, uint32(i*wordSize), uint32(n*wordSize)))
	copy(to.words[j:], from.words[i:i+n])
}

func (m *model) applyToCollector(o op) {
	switch {
	case o.Kind == "newRoot":
		m.roots = slices.Insert(m.roots, 0, m.root(0))
		m.globals++
	case o.Kind == "unroot" && m.globals > 1:
		i := int(o.A) % m.globals
		m.must(m.m.Unroot(m.roots[i]))
		m.roots = slices.Delete(m.roots, i, i+1)
		m.globals--
	case o.Kind == "enter":
		frame, err := m.m.Enter(o.A%3 + 1)
		m.must(err)
		m.frames = append(m.frames, frame)
		for i := range o.A%3 + 1 {
			slot := Slot(frame) + Slot(i*wordSize)
			m.roots = append(m.roots, slot)
			delete(m.held, slot)
		}
	case o.Kind == "leave" && len(m.frames) > 0:
		i := int(o.A) % len(m.frames)
		m.must(m.m.Leave(m.frames[i]))
		m.roots, m.frames = m.roots[:slices.Index(m.roots, Slot(m.frames[i]))], m.frames[:i]
	case o.Kind == "grow" && o.A%4 == 0:
		m.slice.Grow(1)
	case o.Kind == "collect" && o.A%4 == 0:
		m.collect()
		m.checkNoGarbage()
	case o.Kind == "safepoint" && o.A%4 == 0:
		m.must(m.m.Safepoint(ctx))
	case o.Kind == "start" && m.phase != phaseMarking:
		m.must(m.finishCycle(ctx))
		m.startMarking()
	case o.Kind == "step" && m.phase == phaseMarking:
		m.step(uint64(o.A%64) + 1)
	case o.Kind == "finish" && m.phase == phaseMarking && o.A%2 == 0:
		_, err := m.tryFinishMarking()
		m.must(err)
	case o.Kind == "sweep" && m.phase == phaseSweeping:
		m.sweep(int(o.A % 4))
	}
}

// check finds the reachable nodes, and fails if the heap has changed one or,
// outside a sweep, is not holding its space.
func (m *model) check() {
	seen := map[*node]bool{}
	m.live = m.live[:0]
	visit := func(slot Slot, v value) {
		if got := m.mem.load(slot); got != v.word() {
			m.t.Fatalf("the word at %#x is %#x, want %#x", slot, got, v.word())
		}
		if v.node != nil && !seen[v.node] {
			seen[v.node] = true
			m.live = append(m.live, v.node)
		}
	}
	for _, slot := range m.roots {
		visit(slot, m.held[slot])
	}
	for i := 0; i < len(m.live); i++ {
		n := m.live[i]
		if !m.inUse(n.ref) {
			m.t.Fatalf("the reachable object at %#x has been freed", n.ref)
		}
		for w, v := range n.words {
			visit(n.ref.slot(uint32(w*wordSize)), v)
		}
	}
}

// checkNoGarbage fails unless the heap holds exactly the reachable objects'
// lines and pages.
func (m *model) checkNoGarbage() {
	for m.verifier.liftQuarantine() {
		m.collect()
	}
	var bytes, size uint64
	lines := map[*block]*lineSet{}
	for _, n := range m.live {
		b, objectBytes := m.space.pages.blocks.at(Addr(n.ref)), objectBytes(m.mem.size(n.ref))
		if lines[b] == nil {
			lines[b] = &lineSet{}
			if b.small {
				size += blockSize
			}
		}
		if bytes += objectBytes; b.small {
			lines[b].add(n.ref.start(), uint32(objectBytes))
		} else {
			lines[b].addLine(n.ref.start())
			size += alignUp(objectBytes, pageSize)
		}
	}
	for _, b := range m.space.pages.blocks {
		if want := lines[b]; b != nil && (want == nil && b.used != lineSet{} || want != nil && b.used != *want) {
			m.t.Fatalf("the block at %#x uses lines %x, want %x", b.base, b.used, want)
		}
	}
	if m.meter.live != bytes || m.space.size() != size {
		m.t.Fatalf("%d bytes are live in a heap of %d, want %d in %d", m.meter.live, m.space.size(), bytes, size)
	}
}

func TestHeapAgreesWithModel(t *testing.T) {
	for name, config := range map[string]Config{
		"concurrent": {},
		"verify":     {Verify: true},
		"stw":        {Mark: MarkStopTheWorld},
		"stress":     {Stress: true, Verify: true},
		"tight":      {MaxHeap: 1 << 20},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rapid.Check(t, func(t *rapid.T) {
				if problem := runProgram(config, programs.Draw(t, "program")); problem != "" {
					t.Fatal(problem)
				}
			})
		})
	}
}

func TestModelCatchesMissingBarrier(t *testing.T) {
	failed := 0
	for seed := range 50 {
		program := programs.Example(seed)
		if runProgram(Config{Barrier: NoBarrier()}, program) == "" {
			continue
		}
		failed++
		if problem := runProgram(Config{}, program); problem != "" {
			t.Fatalf("program %d fails with the barrier too: %s", seed, problem)
		}
	}
	t.Logf("%d of 50 programs fail without the barrier", failed)
	if failed < 5 {
		t.Fatal("the model is too weak to protect the barrier")
	}
}
