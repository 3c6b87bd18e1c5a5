package heap

import (
	"math"
	"math/bits"

	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// Calls into Go are too slow for alloc, store, enter and leave, so the linker puts their common
// cases in the guest's own code. Package contract says what that code may do, and this is the
// heap's side of it.

// FastPath returns the state for in-line code.
func (m *Mutator) FastPath() contract.FastPath {
	h, t := m.heap, m.thread
	stack := t.Stack()
	f := contract.FastPath{
		Alloc: uint32(t.Cursor), AllocLimit: uint32(t.Limit), AllocStart: uint32(t.Start), Layouts: uint32(h.pool.Layouts.Count()),
		Stack: uint32(stack.Top), StackBase: uint32(stack.Floor()), StackLimit: uint32(stack.Limit),
		Log: uint32(m.log), LogLimit: uint32(m.log + logSize), YoungHints: uint32(h.hints), YoungHintMask: h.hintCount() - 1,
		Filter: contract.Filter{QuietSize: math.MaxUint32}, HeapStart: uint32(h.start - 1),
	}
	if h.start != 0 { // before then there is no log, and no object
		f.Filter = h.collector.Filter(t)
	}
	if running := h.forwarding(); running != nil {
		f.Emptying, f.EmptyingEnd = uint32(h.emptying), uint32(running.End())
	}
	return f
}

// hintCount returns the size of the table of young hints, which is a power of two.
func (h *Heap) hintCount() uint32 {
	return 1 << bits.Len64(max(min(h.pool.Max(), object.MaxMemory)/contract.YoungHintSpan, object.Align)-1)
}

// Advance takes in what in-line code has done since the last call of FastPath.
// It never collects.
func (m *Mutator) Advance(allocRegister, stackRegister, logRegister uint32) error {
	h, t := m.heap, m.thread
	alloc, top, log := object.Addr(allocRegister), object.Addr(stackRegister), object.Addr(logRegister)
	if err := h.begin(); err != nil {
		return err
	}
	if alloc < t.Cursor || alloc > t.Limit || alloc%object.Align != 0 {
		return h.world.Fail(fault.Corruptf("the allocation cursor %#x has left its buffer", alloc))
	}
	t.Cursor = alloc
	if stack := t.Stack(); top != stack.Top {
		if top < stack.Floor() || top >= stack.Limit || top%object.WordSize != 0 {
			return h.world.Fail(fault.Corruptf("the top of the shadow stack, %#x, is not a word of that stack", top))
		}
		stack.Top = top
	}
	if log == m.log {
		return nil
	}
	if log < m.log || log > m.log+logSize || h.start == 0 || (log-m.log)%contract.LogEntrySize != 0 {
		return h.world.Fail(fault.Corruptf("the log cursor %#x has left the log", log))
	}
	h.collector.Record(h.pool.Mem.Writes(m.log, log))
	return h.endPause()
}
