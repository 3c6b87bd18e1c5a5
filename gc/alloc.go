package gc

import (
	"context"
	"fmt"
)

// Small objects are bumped out of a buffer, which is a zeroed hole. Large ones
// get pages of their own. Whenever the mutator needs more of either, it first
// does its share of the collector's work.
//
// A buffer is retired at both pauses of a cycle, so that each line is wholly
// older than the cycle or wholly newer.

// A buffer has objects in [start, cursor) and zeroes in [cursor, limit).
type buffer struct{ start, cursor, limit Addr }

func (b buffer) contains(r Ref) bool { return Addr(r)-b.start < b.cursor-b.start }

// Alloc returns size zeroed bytes with the given layout. It may collect.
func (m *Mutator) Alloc(ctx context.Context, layout LayoutID, size uint32) (Ref, error) {
	h := m.heap
	if err := h.begin(); err != nil {
		return 0, err
	}
	if uint64(layout) >= uint64(len(h.layouts.byID)) {
		return 0, invalidf("alloc: unknown layout %d; use 0, 1 or a result of the layout import", layout)
	}
	bytes := objectBytes(size)
	if bytes > maxSmall {
		return m.allocLarge(ctx, layout, size)
	}
	if bytes > uint64(m.buffer.limit-m.buffer.cursor) {
		if err := m.refill(ctx, uint32(bytes)); err != nil {
			return 0, err
		}
	}
	addr := m.buffer.cursor
	m.buffer.cursor += Addr(bytes)
	return h.mem.newObject(addr, layout, size), nil
}

func (m *Mutator) allocLarge(ctx context.Context, layout LayoutID, size uint32) (Ref, error) {
	h := m.heap
	bytes := objectBytes(size)
	if bytes > h.space.limit() {
		return 0, h.outOfMemory(bytes)
	}
	var pages span
	err := m.obtain(ctx, bytes, func() (ok bool) {
		pages, ok = h.space.takeLarge(bytes)
		return ok
	})
	if err != nil {
		return 0, err
	}
	clear(h.mem[pages.start:][:min(uint64(pages.dirtyBytes), bytes)])
	r := h.mem.newObject(pages.start, layout, size)
	h.allocated(pages.start, uint32(bytes), pages.bytes)
	return r, nil
}

// refill replaces the buffer with one that has room for bytes.
func (m *Mutator) refill(ctx context.Context, bytes uint32) error {
	m.retireBuffer()
	var zero bool
	err := m.obtain(ctx, uint64(bytes), func() (ok bool) {
		zero, ok = m.takeHole(bytes)
		return ok
	})
	if err == nil && !zero {
		clear(m.heap.mem[m.buffer.start:m.buffer.limit])
	}
	return err
}

// obtain calls take until it succeeds, freeing more each time: first what the
// cycle in progress can free, and then all that is garbage.
func (m *Mutator) obtain(ctx context.Context, bytes uint64, take func() bool) error {
	h := m.heap
	defer h.publish()
	if err := m.reserve(); err != nil {
		return err
	}
	err := h.pace(ctx, bytes)
	for collected := false; err == nil && !take(); {
		switch {
		case h.phase == phaseSweeping:
			h.sweep(sweepRatio)
		case h.phase == phaseMarking:
			err = h.finishMarking(ctx)
		case !collected || h.verifier.liftQuarantine():
			collected, err = true, h.collect(ctx)
		default:
			err = h.outOfMemory(bytes)
		}
	}
	h.mem = h.memory.Bytes()
	return err
}

// takeHole makes a hole the buffer, and reports whether it is already zero.
func (m *Mutator) takeHole(bytes uint32) (zero, ok bool) {
	h := m.heap
	lines := alignUp(bytes, lineSize) / lineSize
	var start, end Addr
	if m.block != nil {
		start, end, ok = m.block.hole(lines)
	}
	if !ok {
		m.retire()
		m.block = h.space.takeRecyclable(lines)
		if m.recycled = m.block != nil; !m.recycled {
			m.block, zero = h.space.takeFreeBlock()
		}
		if m.block == nil {
			return false, false
		}
		start, end, _ = m.block.hole(lines)
	}
	size := min(uint32(end-start), h.pacer.bufferLimit())
	if h.config.Stress {
		size = min(size, h.stressBufferLimit())
	}
	m.buffer = buffer{start, start, start + Addr(max(size, bytes))}
	return zero, true
}

// retireBuffer records the lines that the buffer has filled. The rest of it
// is a hole again.
func (m *Mutator) retireBuffer() {
	if bytes := uint32(m.buffer.cursor - m.buffer.start); bytes > 0 {
		m.heap.space.given(m.block).add(m.buffer.start, bytes)
		m.heap.allocated(m.buffer.start, bytes, alignUp(bytes, lineSize))
		if m.recycled {
			m.heap.pacer.spentInHoles += uint64(bytes)
		}
	}
	m.buffer = buffer{}
}

// retire gives up the buffer and its block.
func (m *Mutator) retire() {
	m.retireBuffer()
	if m.block != nil {
		m.heap.space.recycle(m.block)
		m.block = nil
	}
}

// allocated accounts for objects that fill bytes at start and take up space.
func (h *Heap) allocated(start Addr, bytes, space uint32) {
	h.meter.allocated += uint64(bytes)
	h.pacer.spent += uint64(space)
	if h.verifier != nil {
		h.verifier.record(start, start+Addr(bytes))
	}
}

func (h *Heap) outOfMemory(bytes uint64) error {
	s := &h.space
	cause, advice := fmt.Sprintf("the heap limit is %v", byteCount(s.maxBytes)), "raise the limit"
	if s.maxBytes == 0 || s.size()+max(bytes, blockSize) <= s.maxBytes {
		cause = fmt.Sprintf("the guest's memory cannot grow from %v (its maximum is %v)",
			byteCount(len(h.memory.Bytes())), byteCount(h.memory.Max()))
		advice = "raise the maximum if it is below 4 GiB"
	}
	switch live := h.meter.live; {
	case h.config.Mark == MarkNever:
		advice += ", or turn the collector on"
	case bytes <= s.limit() && live+bytes < s.limit()/2:
		advice += fmt.Sprintf(": only %v is live, but it is scattered, and objects are not moved", byteCount(live))
	default:
		advice += ", or keep fewer objects reachable"
	}
	return fmt.Errorf("%w: no room for an object of %v: %v of heap is in use and %s; %s",
		ErrOutOfMemory, byteCount(bytes), byteCount(s.size()), cause, advice)
}
