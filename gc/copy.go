package gc

import "encoding/binary"

// Copy moves size bytes from src+srcOffset to dst+dstOffset, as memmove does,
// with the barrier on each reference written. dst is an object or an address
// outside the heap, and src is any address. It never collects.
func (m *Mutator) Copy(dst Ref, dstOffset uint32, src Ref, srcOffset, size uint32) error {
	h := m.heap
	if err := h.begin(); err != nil || size == 0 {
		return err
	}
	if !h.mem.contains(Addr(src), uint64(srcOffset)+uint64(size)) {
		return invalidf("copy: the source, %d bytes at %#x + %d, is outside the memory", size, src, srcOffset)
	}
	l, err := m.checkCopyTarget(dst, dstOffset, size)
	if err != nil {
		return err
	}
	to, from := Addr(dst)+Addr(dstOffset), Addr(src)+Addr(srcOffset)
	if l.hasRefs() && (h.phase == phaseMarking || h.threaded) {
		m.copyWords(dst, l, to, from, size)
	} else {
		copy(h.mem[to:][:size], h.mem[from:][:size])
		h.rememberRange(dst, l, to, size)
	}
	h.dirty(to, size)
	h.endPause()
	return nil
}

// checkCopyTarget returns the layout of the destination of a copy.
func (m *Mutator) checkCopyTarget(dst Ref, offset, size uint32) (*layout, error) {
	h := m.heap
	end := uint64(offset) + uint64(size)
	if h.space.pages.blocks.at(Addr(dst)) == nil {
		if !h.mem.contains(Addr(dst), end) {
			return nil, invalidf("copy: the destination, %d bytes at %#x + %d, is outside the memory", size, dst, offset)
		}
		if to := Addr(dst) + Addr(offset); h.space.pages.blocks.at(to) != nil {
			return nil, invalidf("copy: %#x + %d is in the heap but %#[1]x is not an object; pass the object and an offset in it", dst, offset)
		}
		return &noRefs, nil
	}
	hdr, err := h.checkObject("copy", dst)
	splitsRef := func(at uint32) bool {
		return !h.conservative && at%wordSize != 0 && at/wordSize < hdr.size/wordSize && hdr.layout.isRef(at/wordSize)
	}
	switch {
	case err != nil:
		return nil, err
	case end > uint64(hdr.size):
		return nil, invalidf("copy: %d bytes at offset %d do not fit %q at %#x, which has %d bytes", size, offset, hdr.layout.name, dst, hdr.size)
	case splitsRef(offset), splitsRef(uint32(end)):
		return nil, invalidf("copy: %d bytes at offset %d cover only part of a reference in %q at %#x", size, offset, hdr.layout.name, dst)
	}
	return hdr.layout, nil
}

var noRefs layout

// rememberRange is the barrier for a copy that only a young generation cares about.
func (h *Heap) rememberRange(dst Ref, l *layout, to Addr, size uint32) {
	if !l.hasRefs() || h.conservative || len(h.young.blocks) == 0 || h.isYoung(to) {
		return
	}
	offset := uint32(to - Addr(dst))
	for slot := range l.slots(dst, offset/wordSize, (offset+size)/wordSize) {
		h.remember(slot, 0, h.mem.load(slot))
	}
}

// copyWords copies a word at a time, because the marker or another thread may be reading dst and
// memmove is free to write a reference in pieces.
func (m *Mutator) copyWords(dst Ref, l *layout, to, from Addr, size uint32) {
	mem := m.heap.mem
	// Odd bytes at either end are not part of a reference. They are read first
	// and written last, so that an overlap cannot disturb them or be disturbed.
	head := min(uint32(-to%wordSize), size)
	words, tail := (size-head)/wordSize, (size-head)%wordSize
	var headBytes, tailBytes [wordSize]byte
	copy(headBytes[:head], mem[from:])
	copy(tailBytes[:tail], mem[from+Addr(size-tail):])

	for i := range words {
		if to > from {
			i = words - 1 - i
		}
		offset := Addr(head + i*wordSize)
		slot, value := Slot(to+offset), Ref(binary.LittleEndian.Uint32(mem[from+offset:]))
		if l.isRef(uint32(slot-Slot(dst)) / wordSize) {
			m.store(dst, slot, value)
		} else {
			mem.store(slot, value)
		}
	}
	copy(mem[to:], headBytes[:head])
	copy(mem[to+Addr(size-tail):], tailBytes[:tail])
}
