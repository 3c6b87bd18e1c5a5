package compiler_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"
	"github.com/tetratelabs/wazero/imports/wasi_snapshot_preview1"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/run/reserve"
)

// A mover is a second implementation of the ABI, written from docs/abi.md alone but
// for its tracer.
// It copies every live object, at nearly every allocation, to addresses that
// have not been used for a long time, and wipes the old ones. So it shows that
// compiled code needs nothing but the ABI, and holds no stale reference. It also
// fails a guest that writes a reference without store or copy. And the references in its objects
// are disguised, so that one which has not been through forward is of no use.
type mover struct {
	memory      api.Memory
	heap, next  uint32
	objects     map[uint32]*moved
	layouts     [][]bool
	roots       []uint32
	untilMove   int
	allocations int
	pinned      []*moved
	fibers
	tracer
}

type moved struct {
	layout, size, hash uint32
	// stored has what store and copy last wrote to each reference.
	stored map[uint32]uint32
	// at is where it is, or last was, and key is that of a weak object.
	at  uint32
	key *moved
}

const moverStack, moverHeap, disguise = 1 << 20, 64 << 20, 1 << 31

func (m *mover) forward(word uint32) uint32 {
	if m.inHeap(word ^ disguise) {
		return word ^ disguise
	}
	return word
}

// forwarded fails a reference that the guest has taken out of an object without the read barrier.
func (m *mover) forwarded(word uint32) uint32 {
	if m.forward(word) != word {
		panic(fmt.Errorf("%#x has not been through forward", word))
	}
	return word
}

func (m *mover) bytes(addr, size uint32) []byte {
	b, ok := m.memory.Read(addr, size)
	if !ok {
		panic(fmt.Errorf("%d bytes at %#x are outside the memory", size, addr))
	}
	return b
}

func (m *mover) word(addr uint32) uint32 { return binary.LittleEndian.Uint32(m.bytes(addr, 4)) }

func (m *mover) inHeap(addr uint32) bool { return addr%4 == 0 && addr-m.heap < moverHeap }

func (m *mover) object(ref uint32) *moved {
	if m.objects[ref] == nil {
		panic(fmt.Errorf("%#x is a stale or inner reference", ref))
	}
	return m.objects[ref]
}

func (m *mover) place(size uint32) uint32 {
	size = size&^7 + 8
	if m.next+size > m.heap+moverHeap {
		m.next = m.heap
	}
	for _, o := range m.pinned {
		if m.next <= o.at+o.size && o.at < m.next+size {
			m.next = (o.at+o.size)&^7 + 8
			return m.place(size - 8)
		}
	}
	m.next += size
	return m.next - size
}

func (m *mover) isRef(o *moved, offset uint32) bool {
	pattern := m.layouts[o.layout]
	return offset%4 == 0 && pattern[int(offset/4)%len(pattern)]
}

func (m *mover) moveAll() {
	forward, objects := map[uint32]uint32{}, map[uint32]*moved{}
	var queue []uint32
	for _, o := range m.pinned {
		forward[o.at], objects[o.at], queue = o.at, o, append(queue, o.at)
	}
	update := func(slot, mask uint32) uint32 {
		ref := m.word(slot)
		if mask != 0 {
			ref = m.forward(ref)
		}
		if !m.inHeap(m.forwarded(ref)) {
			return ref
		}
		if o := m.object(ref); forward[ref] == 0 {
			to := m.place(o.size)
			copy(m.bytes(to, o.size), m.bytes(ref, o.size))
			forward[ref], objects[to], o.at, queue = to, o, to, append(queue, to)
		}
		m.memory.WriteUint32Le(slot, forward[ref]^mask)
		return forward[ref] ^ mask
	}
	for _, slot := range m.roots {
		update(slot, 0)
	}
	for _, f := range m.all {
		for slot := f.stack; slot < f.top; slot += 4 {
			update(slot, 0)
		}
	}
	work := len(m.roots)
	for i := 0; i < len(queue); i++ {
		o := objects[queue[i]]
		for offset := uint32(0); offset+4 <= o.size; offset += 4 {
			if work++; m.isRef(o, offset) {
				if m.word(queue[i]+offset) != o.stored[offset] {
					panic(fmt.Errorf("offset %d of layout %d was written without the barrier", offset, o.layout))
				}
				o.stored[offset] = update(queue[i]+offset, disguise)
			}
		}
	}
	for ref, o := range m.objects {
		for i, old := 0, m.bytes(ref, o.size); i < len(old) && forward[ref] != ref; i++ {
			old[i] = 0xfc
		}
	}
	// The interval grows only as needed to keep a large program quick.
	m.objects, m.untilMove = objects, work/300+m.allocations/2000
}

func (m *mover) wrote(object, offset, size uint32) {
	if !m.inHeap(m.forwarded(object)) {
		for _, slot := range m.roots {
			if slot-(object+offset) < size {
				m.memory.WriteUint32Le(slot, m.forward(m.word(slot)))
			}
		}
		return
	}
	o := m.object(object)
	if offset+size > o.size {
		panic(fmt.Errorf("a write at offset %d is outside its object", offset))
	}
	for end := offset + size; offset < end; offset++ {
		if m.isRef(o, offset) {
			if word := m.word(object + offset); m.inHeap(word) {
				m.memory.WriteUint32Le(object+offset, word^disguise)
			}
			o.stored[offset] = m.word(object + offset)
		}
	}
}

func (m *mover) call(name string, a []uint32) uint32 {
	switch name {
	case abi.Alloc:
		if m.allocations++; m.untilMove == 0 {
			m.moveAll()
		} else {
			m.untilMove--
		}
		ref := m.place(a[1])
		clear(m.bytes(ref, a[1]))
		m.objects[ref] = &moved{layout: a[0], size: a[1], hash: uint32(m.allocations) << 12, stored: map[uint32]uint32{}, at: ref}
		return ref
	case abi.Gather:
		var data []byte
		for i := range a[1] {
			data = append(data, m.bytes(m.word(a[0]+8*i), m.word(a[0]+8*i+4))...)
		}
		ref := m.call(abi.Alloc, []uint32{0, uint32(len(data))})
		m.memory.Write(ref, data)
		return ref
	case abi.Report: // to an embedder that does not listen
		m.bytes(a[1], a[2])
	case abi.Collect:
		m.moveAll()
	case abi.Store:
		if m.memory.WriteUint32Le(m.forwarded(a[0])+a[1], m.forwarded(a[2])); m.inHeap(a[0]) {
			m.wrote(a[0], a[1], 4)
		}
	case abi.Forward:
		return m.forward(a[0])
	case abi.Copy:
		copy(m.bytes(a[0]+a[1], a[4]), m.bytes(a[2]+a[3], a[4]))
		m.wrote(a[0], a[1], a[4])
	case abi.Root:
		m.roots = append(m.roots, a[0])
	case abi.Enter:
		f := m.running
		if f.top += 4 * a[0]; f.top > f.end {
			panic(errors.New("the shadow stack is full"))
		}
		clear(m.bytes(f.top-4*a[0], 4*a[0]))
		return f.top - 4*a[0]
	case abi.Leave:
		m.running.top = a[0]
	case abi.Fiber:
		index := m.add(a[0], a[1])
		ref := m.call(abi.Alloc, []uint32{0, 4})
		m.memory.WriteUint32Le(ref, index)
		return ref
	case abi.Resume:
		m.object(a[0])
		m.resume(m.word(a[0]))
	case abi.Yield:
		m.yield()
	case abi.Weak:
		key, frame := m.object(a[0]), m.call(abi.Enter, []uint32{1})
		m.memory.WriteUint32Le(frame, a[0])
		ref := m.call(abi.Alloc, []uint32{0, 0})
		m.objects[ref].key, m.running.top = key, frame
		return ref
	case abi.WeakKey:
		if key := m.object(a[0]).key; m.objects[key.at] == key {
			return key.at
		}
	case abi.Finalizer: // which never runs
		return 1
	case abi.Pin: // for good
		if m.inHeap(a[0]) && !slices.Contains(m.pinned, m.object(a[0])) {
			m.pinned = append(m.pinned, m.object(a[0]))
		}
	case abi.SizeOf:
		return m.object(a[0]).size
	case abi.LayoutOf:
		return m.object(a[0]).layout
	case abi.Layout:
		pattern := make([]bool, (a[0]+3)/4)
		for i := range uint32(len(pattern)) {
			pattern[i] = m.bytes(a[1]+i/8, 1)[0]>>(i%8)&1 != 0
		}
		m.layouts = append(m.layouts, pattern)
		return uint32(len(m.layouts) - 1)
	case abi.Hash:
		if m.inHeap(m.forwarded(a[0])) {
			return m.object(a[0]).hash
		}
		return a[0]
	case abi.Backtrace:
		return m.places.Backtrace(m.calls, m.bytes(a[0], a[1]))
	case abi.Callers:
		return m.places.Callers(m.calls, a[0], m.bytes(a[1], 4*a[2]))
	case abi.Place:
		return m.places.Describe(a[0], a[1], m.bytes(a[2], a[3]))
	}
	return 0
}

// runMoving runs a module, unlinked, on a mover.
func runMoving(module []byte, stdin string, args ...string) outcome {
	return capture(stdin, args, func(config wazero.ModuleConfig) error { return runOnMover(module, config) })
}

func runOnMover(module []byte, config wazero.ModuleConfig) error {
	runtime := wazero.NewRuntime(ctx)
	defer runtime.Close(ctx)
	wasi_snapshot_preview1.MustInstantiate(ctx, runtime)
	m := &mover{objects: map[uint32]*moved{}, layouts: [][]bool{{false}, {true}}}
	builder := runtime.NewHostModuleBuilder(abi.Module)
	for _, im := range abi.Imports() {
		i32s := []api.ValueType("\x7f\x7f\x7f\x7f\x7f")
		results := i32s[:min(len(im.Result), 1)]
		builder.NewFunctionBuilder().WithGoFunction(api.GoFunc(func(_ context.Context, stack []uint64) {
			var args [5]uint32
			for i := range im.Params {
				args[i] = uint32(stack[i])
			}
			if result := m.call(im.Name, args[:]); len(results) > 0 {
				stack[0] = uint64(result)
			}
		}), i32s[:len(im.Params)], results).Export(im.Name)
	}
	if _, err := builder.Instantiate(experimental.WithFunctionListenerFactory(ctx, &m.tracer)); err != nil {
		return err
	}
	echo := func(address, length uint32) (uint32, uint32) { return address, length }
	if _, err := runtime.NewHostModuleBuilder("env").NewFunctionBuilder().WithFunc(echo).Export("echo").Instantiate(ctx); err != nil {
		return err
	}
	module, err := m.mapPlaces(module)
	if err != nil {
		return err
	}
	guest, err := runtime.InstantiateWithConfig(experimental.WithMemoryAllocator(ctx, experimental.MemoryAllocatorFunc(mapMemory)), module, config.WithStartFunctions())
	if err != nil {
		return err
	}
	if guest.ExportedGlobal(abi.MovableExport) == nil {
		return fmt.Errorf("the module does not export %s", abi.MovableExport)
	}
	first := &fiber{stack: guest.Memory().Size(), top: guest.Memory().Size(), end: guest.Memory().Size() + moverStack}
	m.memory, m.heap, m.next = guest.Memory(), first.end, first.end
	m.fibers = fibers{guest: guest, all: []*fiber{first}, running: first, room: first.end + moverHeap}
	m.memory.Grow((moverStack + moverHeap + maxFibers*fiberStack) >> 16)
	if _, err = guest.ExportedFunction("_start").Call(ctx); err == nil && first.top != first.stack {
		return fmt.Errorf("%d bytes of frames were never left", first.top-first.stack)
	}
	return err
}

// A mapped memory costs only the pages that are used, which are few of a mover's.
type mapped struct{ region *reserve.Region }

func mapMemory(_, most uint64) experimental.LinearMemory {
	region, err := reserve.New(most)
	if err != nil {
		panic(err)
	}
	return mapped{region}
}

func (m mapped) Reallocate(size uint64) []byte {
	bytes, _ := m.region.Commit(size)
	return bytes
}

func (m mapped) Free() { _ = m.region.Free() }
