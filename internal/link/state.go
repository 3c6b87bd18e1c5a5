package link

import (
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Register is one field of [gc.FastPath], which a linked module keeps in an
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
	YoungHints
	RegisterCount
)

// Export returns the name under which the register is exported.
func (r Register) Export() string {
	return reservedPrefix + [RegisterCount]string{
		"alloc", "alloc_limit", "alloc_start", "layouts", "stack", "stack_base", "stack_limit", "log", "log_limit",
		"quiet_start", "quiet_size", "marking", "young_hints",
	}[r]
}

// Registers returns the value of each register for state f.
func Registers(f gc.FastPath) [RegisterCount]uint32 {
	return [...]uint32{
		Alloc: uint32(f.Alloc), AllocLimit: uint32(f.AllocLimit), AllocStart: uint32(f.AllocStart), Layouts: f.Layouts,
		Stack: uint32(f.Stack), StackBase: uint32(f.StackBase), StackLimit: uint32(f.StackLimit),
		Log: uint32(f.Log), LogLimit: uint32(f.LogLimit),
		QuietStart: uint32(f.QuietStart), QuietSize: f.QuietSize, Marking: f.Marking, YoungHints: uint32(f.YoungHints),
	}
}

// The added globals follow the guest's: first the fuel, then the registers.

func (l *linker) fuel() uint32               { return l.globals }
func (l *linker) register(r Register) uint32 { return l.globals + 1 + uint32(r) }

// addState declares the globals. The host sets the registers before any call.
func (l *linker) addState() {
	add := func(value uint32) {
		init := new(wasm.Code).I32(value).End().Bytes()
		l.m.Globals = append(l.m.Globals, wasm.Global{Type: wasm.I32, Mutable: true, Init: init})
	}
	add(fullTank)
	if !l.inline {
		return
	}
	for r := range RegisterCount {
		add(0)
		l.m.Exports = append(l.m.Exports, wasm.Export{Name: r.Export(), Kind: wasm.KindGlobal, Index: l.register(r)})
	}
}
