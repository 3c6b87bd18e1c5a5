package gc

import (
	"cmp"
	"context"
	"fmt"
	"time"
)

// Small objects are bumped out of a buffer, which is a zeroed hole. Large ones
// get pages of their own, and are mature from the start. Whenever the mutator
// needs more of either, it first does its share of the collector's work.

// Alloc returns size zeroed bytes with the given layout. It may collect.
func (m *Mutator) Alloc(ctx context.Context, layout LayoutID, size uint32) (Ref, error) {
	h := m.heap
	if err := h.begin(); err != nil {
		return 0, err
	}
	if layout&^unprotectedID >= h.layouts.count() {
		return 0, invalidf("alloc: unknown layout %d; use 0, 1 or a result of the layout import", layout)
	}
	r, err := m.alloc(ctx, layoutIndex(layout)+firstIndex, size)
	if err == nil && layout&unprotectedID != 0 {
		err = h.addUnprotected(r)
	}
	return r, err
}

func (m *Mutator) alloc(ctx context.Context, layout layoutIndex, size uint32) (Ref, error) {
	bytes := objectBytes(size)
	if bytes > maxSmall {
		return m.allocLarge(ctx, layout, size)
	}
	if uint32(bytes) > m.room() {
		if err := m.refill(ctx, uint32(bytes)); err != nil {
			return 0, err
		}
		m.heap.sample(ctx, Ref(m.cursor+headerSize), bytes)
	}
	addr := m.cursor
	m.cursor += Addr(bytes)
	return m.heap.mem.newObject(addr, layout, size), nil
}

func (m *Mutator) allocLarge(ctx context.Context, layout layoutIndex, size uint32) (Ref, error) {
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
	h.meter.AllocatedBytes += bytes
	h.sample(ctx, r, bytes)
	if h.pacer.spend(uint64(pages.bytes), false); h.verifier != nil {
		h.verifier.record(pages.start, pages.start+Addr(bytes))
	}
	return r, nil
}

// refill replaces the buffer with one that has room for bytes.
func (m *Mutator) refill(ctx context.Context, bytes uint32) error {
	h := m.heap
	h.retireBuffer(&m.allocator)
	var zero bool
	err := m.obtain(ctx, uint64(bytes), func() (ok bool) {
		most := min(h.pacer.bufferLimit(), h.young.bufferLimit())
		if h.config.Stress {
			most = min(most, h.stressBufferLimit())
		}
		if h.config.Sampler != nil {
			most = min(most, sampleBufferLimit())
		}
		zero, ok = h.takeHole(&m.allocator, bytes, most)
		return ok
	})
	if err == nil && !zero {
		clear(h.mem[m.start:m.limit])
	}
	return err
}

// obtain calls take until it succeeds, freeing more each time: first the young
// garbage, then what the cycle in progress can free, and then all that is garbage.
func (m *Mutator) obtain(ctx context.Context, bytes uint64, take func() bool) error {
	h := m.heap
	defer h.publish()
	if err := cmp.Or(m.checkIn(), m.reserve()); err != nil {
		return err
	}
	err := h.pace(ctx, bytes)
	for collected := false; err == nil && !take(); {
		switch {
		case h.phase == phaseSweeping:
			h.sweep(sweepRatio)
		case h.inhibited:
			err = h.outOfMemory(bytes)
		case len(h.young.blocks) > 0:
			err = h.collectYoung(true)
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

func (h *Heap) outOfMemory(bytes uint64) error {
	s := &h.space
	h.note(EventOutOfMemory, time.Now(), 0)
	cause, advice := fmt.Sprintf("the heap limit is %v", byteCount(s.maxBytes)), "raise the limit"
	if s.maxBytes == 0 || s.size()+max(bytes, blockSize) <= s.maxBytes {
		cause = fmt.Sprintf("the guest's memory cannot grow from %v (its maximum is %v)",
			byteCount(len(h.memory.Bytes())), byteCount(h.memory.Max()))
		advice = "raise the maximum if it is below 4 GiB"
	}
	switch live := h.meter.LiveBytes; {
	case h.frozen():
		advice += ", or turn the collector on"
	case bytes <= s.limit() && live+bytes < s.limit()/2:
		advice += fmt.Sprintf(": only %v is live, but it is scattered, and objects are not moved", byteCount(live))
	default:
		advice += ", or keep fewer objects reachable"
	}
	return fmt.Errorf("%w: no room for an object of %v: %v of heap is in use and %s; %s",
		ErrOutOfMemory, byteCount(bytes), byteCount(s.size()), cause, advice)
}
