package link

import (
	"slices"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Register is one field of [contract.FastPath], which a linked module keeps in an
// exported i32 global. A global needs no bounds check, and each instance of a
// module has its own.
type Register int

// The registers.
const (
	Alloc Register = iota
	AllocLimit
	AllocStart
	Layouts
	Stack
	StackBase
	StackLimit
	Log
	LogLimit
	QuietStart
	QuietSize
	Marking
	LogsCopies
	YoungHints
	YoungHintMask
	HeapStart
	// Only a module with the read barrier in line has these.
	EmptyingEnd
	Emptying
	RegisterCount
)

// Export returns the name under which the register is exported.
func (r Register) Export() string {
	return reservedPrefix + [RegisterCount]string{
		"alloc", "alloc_limit", "alloc_start", "layouts", "stack", "stack_base", "stack_limit", "log", "log_limit",
		"quiet_start", "quiet_size", "marking", "logs_copies", "young_hints", "young_hint_mask", "heap_start", "emptying_end", "emptying",
	}[r]
}

// Registers returns the value of each register for state f.
func Registers(f contract.FastPath) [RegisterCount]uint32 {
	return [...]uint32{
		Alloc: f.Alloc, AllocLimit: f.AllocLimit, AllocStart: f.AllocStart, Layouts: f.Layouts,
		Stack: f.Stack, StackBase: f.StackBase, StackLimit: f.StackLimit,
		Log: f.Log, LogLimit: f.LogLimit,
		QuietStart: f.QuietStart, QuietSize: f.QuietSize, Marking: f.Marking, LogsCopies: f.LogsCopies,
		YoungHints: f.YoungHints, YoungHintMask: f.YoungHintMask,
		HeapStart: f.HeapStart, EmptyingEnd: f.EmptyingEnd, Emptying: f.Emptying,
	}
}

// The added globals follow the guest's: the fuel, the depth of calls to the
// embedder's functions, whether it has called out, the registers, and then any others.

func (l *linker) fuel() uint32               { return l.globals }
func (l *linker) depth() uint32              { return l.globals + 1 }
func (l *linker) calledOut() uint32          { return l.globals + 2 }
func (l *linker) register(r Register) uint32 { return l.globals + 3 + uint32(r) }

func (l *linker) addGlobal(t wasm.ValType, init *wasm.Code) (index uint32) {
	l.addedGlobals = append(l.addedGlobals, wasm.Global{Type: t, Mutable: true, Init: init.End().Bytes()})
	return l.globals + uint32(len(l.addedGlobals)) - 1
}

// addGlobals declares those that have fixed places. The host sets the registers
// before any call.
func (l *linker) addGlobals() {
	for _, value := range append([]uint32{fullTank, 0, 0}, make([]uint32, l.registers)...) {
		l.addGlobal(wasm.I32, new(wasm.Code).I32(value))
	}
}

// exportState exports what the host has to reach, and returns [Linked.Restored].
func (l *linker) exportState() (restored []string) {
	export := func(name string, kind wasm.Kind, index uint32) string {
		l.m.Exports = append(l.m.Exports, wasm.Export{Name: name, Kind: kind, Index: index})
		return name
	}
	restored = append(restored, export(DepthExport, wasm.KindGlobal, l.depth()))
	export(CalledOutExport, wasm.KindGlobal, l.calledOut())
	if l.hasStackPointer {
		restored = append(restored, export(StackExport, wasm.KindGlobal, l.stackGlobal))
	}
	if l.conservative != nil {
		restored = append(restored, export(SpillExport, wasm.KindGlobal, l.conservative.top))
	}
	if l.hasSafePolls() {
		export(AreaExport, wasm.KindGlobal, l.conservative.areaGlobal)
		export(LimitExport, wasm.KindGlobal, l.conservative.limitGlobal)
	}
	for r := range l.registers {
		export(r.Export(), wasm.KindGlobal, l.register(r))
	}
	if c := l.counters; c != nil {
		export(ReadsExport, wasm.KindGlobal, c.reads)
		export(WritesExport, wasm.KindGlobal, c.writes)
	}
	if len(l.m.Memories) > 0 {
		export(MemoryExport, wasm.KindMemory, 0)
	}
	return restored
}

// stackPointer finds the global that [abi.StackPointer] names.
func (l *linker) stackPointer() (index uint32, ok bool) {
	exported := slices.IndexFunc(l.m.Exports, func(e wasm.Export) bool { return e.Name == abi.StackPointer && e.Kind == wasm.KindGlobal })
	for index, global := range l.ownGlobals {
		named := l.m.GlobalNames[index] == abi.StackPointer || exported >= 0 && l.m.Exports[exported].Index == index
		if named && global.Mutable && global.Type == wasm.I32 {
			return index, true
		}
	}
	return 0, false
}
