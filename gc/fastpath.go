package gc

// Calls into Go are too slow for alloc, store, enter and leave, so a linker
// puts their common cases in the guest's own code. This file is the whole
// contract with that code. A host that makes a real call for every import can
// ignore it.

// Constants of the in-line paths.
const (
	// HeaderTag, with a layout in its low 16 bits, is the second word of a new
	// object's header. The first is the payload size.
	HeaderTag = uint32(markNew) << 24
	// MaxInlineSize is the largest payload that may be allocated in line.
	MaxInlineSize = maxSmall - headerSize
	// LogEntrySize is the size of a log entry: the object, the slot, the old
	// value and the new one.
	LogEntrySize = 4 * wordSize
)

// FastPath is the state that in-line code works on. The guest keeps a copy,
// and advances Alloc, Stack and Log in it. The host reports those with
// [Mutator.Advance] before any other call, and refreshes the copy afterwards.
type FastPath struct {
	// An object that fits between Alloc and AllocLimit, with a layout below
	// Layouts, may be allocated by writing its header and advancing Alloc.
	Alloc, AllocLimit Addr
	Layouts           uint32

	// Stack is the top of the shadow stack. It may be moved to any word from
	// StackBase up to, and not including, StackLimit. New words must be zeroed.
	Stack, StackBase, StackLimit Addr

	// While LogLimit is not 0, a store must be followed by an entry at Log,
	// unless the old value is 0 and the new one is 0 or lies between AllocStart
	// and Alloc. When Log reaches LogLimit, the host must be called.
	Log, LogLimit Addr
	AllocStart    Addr
}

// FastPath returns the state for in-line code.
func (m *Mutator) FastPath() FastPath {
	f := FastPath{
		Alloc: m.buffer.cursor, AllocLimit: m.buffer.limit, AllocStart: m.buffer.start,
		Layouts: uint32(len(m.heap.layouts.byID)),
		Stack:   m.stack.top, StackBase: m.stack.base, StackLimit: m.stack.limit,
		Log: m.inlineLog,
	}
	if m.heap.phase == phaseMarking && m.stack.limit != 0 {
		f.LogLimit = m.inlineLog + inlineLogSize
	}
	return f
}

// Advance takes in what in-line code has done since the last call of FastPath.
// It never collects.
func (m *Mutator) Advance(alloc, stack, log Addr) error {
	h := m.heap
	if err := h.begin(); err != nil {
		return err
	}
	if alloc < m.buffer.cursor || alloc > m.buffer.limit || alloc%objectAlign != 0 {
		return h.fail(corruptf("the allocation cursor %#x has left its buffer", alloc))
	}
	m.buffer.cursor = alloc
	if stack != m.stack.top {
		if stack < m.stack.base || stack >= m.stack.limit || stack%wordSize != 0 {
			return h.fail(corruptf("the top of the shadow stack, %#x, is not a word of that stack", stack))
		}
		m.stack.top = stack
	}
	if log == m.inlineLog {
		return nil
	}
	if log < m.inlineLog || log > m.FastPath().LogLimit || (log-m.inlineLog)%LogEntrySize != 0 {
		return h.fail(corruptf("the log cursor %#x has left the log", log))
	}
	for entry := Slot(m.inlineLog); entry < Slot(log); entry += LogEntrySize {
		m.log(write{h.mem.load(entry), Slot(h.mem.load(entry + 4)), h.mem.load(entry + 8), h.mem.load(entry + 12)})
	}
	h.endPause()
	return nil
}
