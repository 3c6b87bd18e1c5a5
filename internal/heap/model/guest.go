package model

import (
	"sync/atomic"

	"github.com/wasmgc/wasmgc/internal/heap"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// The guest follows package contract, as the linker's code does. It tells the host what it has done
// only when it next calls it, which may be many steps later.

// host returns the mutator of the running thread, ready for a call.
func (m *model) host() *heap.Mutator {
	if !m.inHost {
		m.arrive(m.thread)
		m.must(m.thread.Advance(m.fast.Alloc, m.fast.Stack, m.fast.Log))
	}
	return m.thread.Mutator
}

// guest returns from the host, and gives the state for in-line code.
func (m *model) guest() *contract.FastPath {
	switch {
	case !m.inHost:
	case m.Threads:
		m.fast = m.thread.Return()
	default:
		m.fast = m.thread.FastPath()
	}
	m.inHost = false
	return &m.fast
}

// arrive enters the host as a thread. Any other must be parked.
func (m *model) arrive(t *thread) {
	if m.thread, m.inHost = t, true; m.Threads {
		t.Arrive(ctx)
	}
}

// park must be followed by arrive.
func (m *model) park() {
	if mutator := m.host(); m.Threads {
		mutator.Park()
	}
}

// alloc may collect, unless the guest is still out of the host afterwards.
func (m *model) alloc(layout object.LayoutID, size uint32) (object.Ref, error) {
	f, bytes := m.guest(), uint32(object.Bytes(size))
	if !m.Inline || size > contract.MaxInlineSize || uint32(layout) >= f.Layouts || bytes > f.AllocLimit-f.Alloc {
		return m.host().Alloc(ctx, layout, size)
	}
	start := object.Addr(f.Alloc)
	*m.mem.Word(start), *m.mem.Word(start + object.WordSize) = size, contract.HeaderTag+uint32(layout)
	f.Alloc += bytes
	return object.Ref(start + object.HeaderSize), nil
}

// load reads a reference with the read barrier.
func (m *model) load(slot object.Slot) object.Ref {
	r := m.mem.Load(slot)
	if m.Config.Defrag != defrag.Brooks {
		return r
	}
	if f := m.guest(); m.Inline {
		if uint32(r) >= f.EmptyingEnd || r%object.Align != 0 || m.mem[f.Emptying+uint32(r)/contract.EmptyingSpan] == 0 {
			return r
		}
		if header := atomic.LoadUint64(&m.mem.Pair(r.Start())[0]); header>>56 == contract.MovedMark {
			return object.Ref(header)
		}
	}
	r, err := m.host().Forward(r)
	m.must(err)
	m.guest()
	return r
}

// store writes a reference with the barrier.
func (m *model) store(holder object.Ref, word uint32, value object.Ref) {
	slot := holder.Slot(word * object.WordSize)
	if !m.Inline {
		m.must(m.host().Store(holder, word*object.WordSize, value))
		return
	} else if m.Conservative {
		m.poke(slot, value)
		return
	}
	f, old := m.guest(), m.mem.Load(slot)
	if m.mem.Store(slot, value); uint32(holder)-f.QuietStart < f.QuietSize {
		return
	}
	forMarker := f.Marking != 0 && (old != 0 || value != 0 && !m.inBuffer(value))
	excused := f.Marking == 0 && (m.hint(holder) == contract.AllYoung || !m.Threads && !old.Tagged() && m.hint(old) == contract.AllYoung)
	if forMarker || m.hint(value) != 0 && !m.inBuffer(holder) && !excused {
		m.log(object.Write{Object: holder, Slot: slot, Old: old, New: value})
	}
}

// copy moves whole words between objects with the barrier.
func (m *model) copy(to object.Ref, toOffset uint32, from object.Ref, fromOffset, size uint32) {
	if m.Inline && !m.Conservative && !m.Threads && m.Config.Defrag != defrag.Brooks && size <= contract.MaxInlineCopy {
		f := m.guest()
		if quiet := uint32(to)-f.QuietStart < f.QuietSize || f.Marking == 0 && m.hint(to) == contract.AllYoung; quiet || f.LogsCopies != 0 {
			if copy(m.mem[to.Slot(toOffset):][:size], m.mem[from.Slot(fromOffset):]); !quiet {
				m.log(object.Write{Object: to, Slot: to.Slot(toOffset) + contract.LoggedCopy, Old: object.Ref(size)})
			}
			return
		}
	}
	m.must(m.host().Copy(to, toOffset, from, fromOffset, size))
}

func (m *model) log(w object.Write) {
	f := m.fast
	m.mem.Writes(object.Addr(f.Log), object.Addr(f.Log)+contract.LogEntrySize)[0] = w
	if m.fast.Log += contract.LogEntrySize; m.fast.Log == f.LogLimit {
		m.host()
	}
}

func (m *model) hint(r object.Ref) byte {
	return m.mem[m.fast.YoungHints+uint32(r)/contract.YoungHintSpan&m.fast.YoungHintMask]
}

func (m *model) inBuffer(r object.Ref) bool {
	return uint32(r)-m.fast.AllocStart < m.fast.Alloc-m.fast.AllocStart
}

// poke is a plain store.
func (m *model) poke(slot object.Slot, value object.Ref) {
	if m.mem.Store(slot, value); m.marksCards() {
		m.mem[cardsAt+object.Addr(slot/contract.CardSize)] = contract.CardDirty
	}
}

func (m *model) enter(words uint32) object.Addr {
	f := m.guest()
	start, end := f.Stack, f.Stack+words*object.WordSize
	if m.Inline && end < f.StackLimit {
		clear(m.mem[start:end])
		f.Stack = end
		return object.Addr(start)
	}
	frame, err := m.host().Enter(words)
	m.must(err)
	return frame
}

func (m *model) leave(frame object.Addr) {
	if f := m.guest(); m.Inline && f.StackBase <= uint32(frame) && uint32(frame) < f.StackLimit {
		f.Stack = uint32(frame)
	} else {
		m.must(m.host().Leave(frame))
	}
}
