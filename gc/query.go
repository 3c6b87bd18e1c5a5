package gc

import (
	"github.com/wasmgc/wasmgc/abi"
)

// SizeOf returns the size that an object was allocated with.
func (m *Mutator) SizeOf(object Ref) (uint32, error) {
	hdr, err := m.heap.payload("size_of", object)
	return hdr.size, err
}

// LayoutOf returns the layout of an object.
func (m *Mutator) LayoutOf(object Ref) (LayoutID, error) {
	hdr, err := m.heap.payload("layout_of", object)
	if err != nil {
		return 0, err
	}
	return LayoutID(m.heap.mem.layout(object)-firstIndex) | hdr.layout.idFlags, nil
}

// Statistic returns a figure that one of the Stat constants of package abi names.
func (m *Mutator) Statistic(which uint32) (uint32, error) {
	h := m.heap
	if err := h.begin(); err != nil {
		return 0, err
	}
	switch s := &h.meter; which {
	case abi.StatHeapBytes:
		return uint32(h.space.size()), nil
	case abi.StatLiveBytes:
		return uint32(s.LiveBytes), nil
	case abi.StatAllocatedBytes:
		return uint32(s.AllocatedBytes) + uint32(m.cursor-m.start), nil
	case abi.StatMinorCollections:
		return uint32(s.MinorCollections), nil
	case abi.StatMajorCollections:
		return uint32(s.MajorCollections), nil
	}
	return 0, invalidf("statistic: there is no number %d", which)
}

// Inhibit stops all collection while on is true, even that which the guest or the host
// asks for. The heap just grows, and at its limit runs out of memory.
func (m *Mutator) Inhibit(on bool) error {
	m.heap.inhibited = on
	return m.heap.Err()
}

// frozen reports whether nothing may be collected.
func (h *Heap) frozen() bool { return h.config.Mark == MarkNever || h.inhibited }
