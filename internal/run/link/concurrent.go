package link

import (
	"errors"
	"fmt"
	"slices"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// A fiber or thread starts at a function in the guest's first table, which the host reaches
// through an added export. Fibers share the guest's instance. Each thread has its own, of a second
// module that imports the first one's memory, and so has its own globals and registers.
//
// Another thread may collect at any time when this one is parked. So in a module that spawns:
//
//   - a thread parks around each call of a function that is not ours, and each atomic wait;
//   - if it is conservative, the polls of loops and functions park it too, and spill as calls do.

// Names that the linker adds for fibers and threads.
const (
	// FiberExport takes a table index and the two arguments of a fiber.
	FiberExport = reservedPrefix + "fiber"
	// ThreadExport takes a table index and the argument of a thread. It first gives each mutable
	// number in a global its initial value, apart from the stack pointer.
	ThreadExport = reservedPrefix + "thread"
	// MemoryModule is where [Linked.ThreadBinary] imports [MemoryExport] from.
	MemoryModule = reservedPrefix + "first"
)

// maxFrameWindow keeps a window's bytes within 32 bits.
const maxFrameWindow = 1 << 28

func (l *linker) importsABI(name string) bool {
	return slices.ContainsFunc(l.imports, func(im wasm.Import) bool { return im.Module == abi.Module && im.Name == name })
}

// checkConcurrency notes what the module uses, and refuses what cannot work.
func (l *linker) checkConcurrency() error {
	l.fibers, l.threads = l.importsABI(abi.Fiber), l.importsABI(abi.Spawn)
	conservative := l.exports(abi.ConservativeExport)
	if l.exports(abi.FrameWindowExport) {
		words, ok := l.exportedConstant(abi.FrameWindowExport)
		if !ok || words == 0 || words > maxFrameWindow {
			return fmt.Errorf("export %q must be a constant i32 global, from 1 to %d", abi.FrameWindowExport, maxFrameWindow)
		}
		l.frameWindow = 4 * uint32(words)
	}
	switch {
	case !l.fibers && !l.threads:
	case l.fibers && l.threads:
		return fmt.Errorf("%w: a guest can have fibers or threads, and this one imports both %s and %s", wasm.ErrUnsupported, abi.Fiber, abi.Spawn)
	case l.fibers && conservative:
		return fmt.Errorf("%w: a conservative guest cannot have fibers", wasm.ErrUnsupported)
	case len(l.m.Tables)+len(l.m.Imported(wasm.KindTable)) == 0:
		return errors.New("it has no table, in which the function of a fiber or thread must be")
	case l.threads && !l.m.Memories[0].Shared:
		return errors.New("it imports spawn, so its memory must be shared: (memory 1 65535 shared), or link with --shared-memory")
	}
	return nil
}

// exportEntries adds FiberExport or ThreadExport.
func (l *linker) exportEntries() {
	entry := func(name string, arguments int, prologue func(e *emitter)) {
		signature := func(params int) wasm.FuncType {
			return Signature(abi.Import{Params: make([]string, params), Result: "ref"})
		}
		index := l.helper(name, signature(1+arguments), func(e *emitter) {
			prologue(e)
			for i := range uint32(arguments) {
				e.Get(1 + i)
			}
			e.Get(0).Indexed(wasm.CallIndirect, l.blockType(signature(arguments)), 0)
		})
		l.m.Exports = append(l.m.Exports, wasm.Export{Name: name, Index: index})
	}
	if l.fibers {
		entry(FiberExport, 2, func(*emitter) {})
	}
	if l.threads {
		entry(ThreadExport, 1, (*emitter).resetGlobals)
	}
}

// resetGlobals lets the host use an instance for one thread after another.
func (e *emitter) resetGlobals() {
	l := e.l
	for index, global := range l.ownGlobals {
		if global.Mutable && isNumber(global.Type) && (!l.hasStackPointer || index != l.stackGlobal) {
			init, _ := wasm.Instructions(nil, global.Init, int(l.types)) // checked as it was rewritten
			for _, in := range init[:len(init)-1] {
				e.Instruction(in)
			}
			e.GlobalSet(index)
		}
	}
}

// threadBinary encodes the linked module again, for a thread.
func threadBinary(m wasm.Module) []byte {
	m.Imports = append(slices.Clone(m.Imports), wasm.MemoryImport(MemoryModule, MemoryExport, m.Memories[0]))
	m.Memories, m.Data = nil, slices.Clone(m.Data)
	for i, segment := range m.Data {
		if segment.Mode == wasm.Active { // this is how it would be once it had been copied
			m.Data[i] = wasm.Data{Mode: wasm.Passive}
		}
	}
	return m.Encode()
}

// parked emits code that may block.
func (e *emitter) parked(code func()) {
	if !e.l.threads {
		code()
		return
	}
	e.I32(uint32(PollPark)).Call(e.l.pollImport())
	code()
	e.I32(uint32(PollUnpark)).Call(e.l.pollImport())
}

// publish emits the store of a reference. Another thread that reads it must find the object
// filled in, which a processor that keeps stores in order gives for nothing.
func (e *emitter) publish(offset uint32) {
	if e.l.threads && e.l.weakOrder {
		e.Indexed(wasm.I32AtomicStore, 2, offset)
	} else {
		e.Access(wasm.I32Store, offset)
	}
}

// hasSafePolls reports whether a thread can be parked at the polls of loops and functions.
func (l *linker) hasSafePolls() bool { return l.threads && l.conservative != nil }

// withSafePolls returns body with a nop at each such poll and nowhere else, so that spills can be
// planned for them as for any instruction.
func withSafePolls(body []wasm.Instruction, onEntry bool) (marked []wasm.Instruction) {
	if onEntry {
		marked = append(marked, wasm.Instruction{Op: wasm.Nop})
	}
	for _, in := range body {
		if in.Op != wasm.Nop {
			marked = append(marked, in)
		}
		if in.Op == wasm.Loop {
			marked = append(marked, wasm.Instruction{Op: wasm.Nop})
		}
	}
	return marked
}

// safePoll charges fuel at one of those nops.
func (e *emitter) safePoll(fuel uint32) {
	l, left := e.l, e.scratch(0)
	e.GlobalGet(l.fuel()).I32(fuel).Op(wasm.I32Sub).Tee(left).GlobalSet(l.fuel())
	e.Get(left).I32(0).Op(wasm.I32GeS).Open(wasm.If).Op(wasm.Else).I32(fullTank).GlobalSet(l.fuel())
	e.stopping(func() { e.I32(uint32(PollSafe)).Call(l.pollImport()) })
	e.End()
}

// usesRedZone reports whether a function may keep data below the stack pointer. clang's do if they
// call no other, and with a variable-length array there is no telling how far.
func (l *linker) usesRedZone(body []wasm.Instruction) bool {
	has := func(op wasm.Opcode) bool {
		return slices.ContainsFunc(body, func(in wasm.Instruction) bool { return in.Op == op && in.Index == l.stackGlobal })
	}
	return l.hasStackPointer && has(wasm.GlobalGet) && !has(wasm.GlobalSet)
}

// stopping is spilling for a poll or wait. In such a function the stack pointer is 0 meanwhile,
// which has the host scan all of the stack.
func (e *emitter) stopping(call func()) {
	if !e.inRedZone {
		e.spilling(call)
		return
	}
	pointer := e.temporary(wasm.I32, 0)
	e.GlobalGet(e.l.stackGlobal).Set(pointer).I32(0).GlobalSet(e.l.stackGlobal)
	e.spilling(call)
	e.Get(pointer).GlobalSet(e.l.stackGlobal)
}
