package gc

// Go code reads and writes objects through these methods. Unlike the guest's own
// loads and stores they are checked against the layout, so that a mistake in the
// host cannot break the heap. None of them collects.

// payload returns the layout of an object and the size that it was allocated with.
func (h *Heap) payload(call string, object Ref) (header, error) {
	if err := h.begin(); err != nil {
		return header{}, err
	}
	hdr, err := h.checkObject(call, object)
	switch {
	case err != nil:
		return header{}, err
	case h.mem.layout(object) < firstIndex:
		return header{}, invalidf("%s: %#x is a %s object", call, object, hdr.layout.name)
	}
	hdr.size = h.mem.allocatedSize(object, hdr.size)
	return hdr, nil
}

// Bytes returns a copy of the whole of an object.
func (m *Mutator) Bytes(object Ref) ([]byte, error) {
	hdr, err := m.heap.payload("bytes", object)
	if err != nil {
		return nil, err
	}
	return append([]byte{}, m.heap.mem[object:][:hdr.size]...), nil
}

// WriteBytes writes data at offset in an object, where there must be no reference.
func (m *Mutator) WriteBytes(object Ref, offset uint32, data []byte) error {
	hdr, err := m.heap.payload("write", object)
	if err != nil {
		return err
	}
	end := uint64(offset) + uint64(len(data))
	if end > uint64(hdr.size) {
		return invalidf("write: %d bytes at offset %d do not fit %q, which has %d bytes", len(data), offset, hdr.layout.name, hdr.size)
	}
	if len(data) > 0 && !m.heap.conservative {
		for slot := range hdr.layout.slots(object, offset/wordSize, min(uint32(end+wordSize-1), hdr.size)/wordSize) {
			return invalidf("write: %q has a reference at offset %d, which must be stored and not written", hdr.layout.name, slot-Slot(object))
		}
	}
	copy(m.heap.mem[object:][offset:], data)
	m.heap.dirty(Addr(object)+Addr(offset), uint32(len(data)))
	return nil
}

// Field returns the reference at offset in an object.
func (m *Mutator) Field(object Ref, offset uint32) (Ref, error) {
	if err := m.heap.checkField("load", object, offset); err != nil {
		return 0, err
	}
	return m.heap.mem.load(object.slot(offset)), nil
}

// SetField is [Mutator.Store] for an offset at which the object must have a reference.
func (m *Mutator) SetField(object Ref, offset uint32, value Ref) error {
	if err := m.heap.checkField("store", object, offset); err != nil {
		return err
	}
	return m.Store(object, offset, value)
}

func (h *Heap) checkField(call string, object Ref, offset uint32) error {
	hdr, err := h.payload(call, object)
	if word := offset / wordSize; err == nil && (offset%wordSize != 0 || word >= hdr.size/wordSize || !hdr.layout.isRef(word)) {
		return invalidf("%s: %q, of %d bytes, has no reference at offset %d", call, hdr.layout.name, hdr.size, offset)
	}
	return err
}
