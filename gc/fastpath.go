package gc

import "math"

// Calls into Go are too slow for alloc, store, enter and leave, so a linker
// puts their common cases in the guest's own code. This file is the whole
// contract with that code. A host that makes a real call for every import can
// ignore it.

// Constants of the in-line paths.
const (
	// HeaderTag plus a layout is the second word of a new object's header. The
	// first is the payload size.
	HeaderTag = uint32(markNew)<<24 + uint32(firstIndex)
	// MaxInlineSize is the largest payload that may be allocated in line.
	MaxInlineSize = maxSmall - headerSize
	// LogEntrySize is the size of a log entry: the object, the slot, the old
	// value and the new one.
	LogEntrySize = 4 * wordSize
	// The hint for a reference r is byte number r / YoungHintSpan % YoungHintCount.
	YoungHintSpan  = blockSize
	YoungHintCount = 4096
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
	// StackBase up to, and not including, StackLimit. New words must be zeroed. With fibers,
	// threads or a frame window, a frame outside those is no error, and the host must be asked.
	Stack, StackBase, StackLimit Addr

	// A store into an object less than QuietSize bytes above QuietStart needs no
	// barrier. Any other must be followed by an entry at Log if either
	//
	//   - Marking is not 0, unless the old value is 0 and the new one is 0 or lies
	//     between AllocStart and Alloc; or
	//   - the new value's byte in the table at YoungHints is not 0, unless the
	//     object lies between AllocStart and Alloc.
	//
	// When Log reaches LogLimit, the host must be called.
	QuietStart             Addr
	QuietSize, Marking     uint32
	AllocStart, YoungHints Addr
	Log, LogLimit          Addr

	// No object lies below HeapStart.
	HeapStart Addr
}

// FastPath returns the state for in-line code.
func (m *Mutator) FastPath() FastPath {
	h := m.heap
	f := FastPath{
		Alloc: m.cursor, AllocLimit: m.limit, AllocStart: m.start, Layouts: uint32(h.layouts.count()),
		Stack: m.stack.top, StackBase: m.stack.floor(), StackLimit: m.stack.limit,
		Log: m.inlineLog, LogLimit: m.inlineLog + inlineLogSize, YoungHints: h.young.hintsAt,
		QuietSize: math.MaxUint32, HeapStart: h.start - 1,
	}
	switch {
	case h.start == 0: // there is no log yet, and no object
	case h.phase == phaseMarking:
		f.QuietSize, f.Marking = 0, 1
	case h.young.enabled:
		f.QuietStart, f.QuietSize = m.start, uint32(m.limit-m.start)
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
	if alloc < m.cursor || alloc > m.limit || alloc%objectAlign != 0 {
		return h.fail(corruptf("the allocation cursor %#x has left its buffer", alloc))
	}
	m.cursor = alloc
	if stack != m.stack.top {
		if stack < m.stack.floor() || stack >= m.stack.limit || stack%wordSize != 0 {
			return h.fail(corruptf("the top of the shadow stack, %#x, is not a word of that stack", stack))
		}
		m.stack.top = stack
	}
	if log == m.inlineLog {
		return nil
	}
	if log < m.inlineLog || log > m.inlineLog+inlineLogSize || h.start == 0 || (log-m.inlineLog)%LogEntrySize != 0 {
		return h.fail(corruptf("the log cursor %#x has left the log", log))
	}
	m.record(h.mem.writes(m.inlineLog, log)...)
	h.endPause()
	return nil
}
