package gc

import "iter"

// An object is an 8-byte header and a payload padded to a multiple of 8:
//
//	ref-8  size    4 bytes  the payload size that the guest asked for
//	ref-4  layout  2 bytes
//	ref-2  flags   1 byte   written only by the mutator
//	ref-1  mark    1 byte   written by the marker, or while young by a minor collection
//	ref    payload
//
// The payload takes at least 8 bytes, so a reference always points inside its
// own object and never at a neighbour or past the end of a block.

// Ref is the address of an object's first payload byte, or any other word that
// a reference slot may hold: 0, a tagged integer, or an address outside the heap.
type Ref uint32

const (
	headerSize  = 8
	objectAlign = 8
	minObject   = headerSize + objectAlign
)

func (r Ref) start() Addr             { return Addr(r) - headerSize }
func (r Ref) slot(offset uint32) Slot { return Slot(r) + Slot(offset) }
func (r Ref) tagged() bool            { return r&3 != 0 }

// objectBytes returns the space that a payload of size bytes takes.
func objectBytes(size uint32) uint64 {
	return headerSize + alignUp(uint64(max(size, 1)), objectAlign)
}

// A mark is the colour of an object, relative to a cycle. Each cycle takes the
// next pair of values for grey and black, so that the black of earlier cycles
// is white to it and nothing is cleared in between. The low bit is the scanned
// state. Two pairs would do if every cycle were finished; see abandon.go.
//
// The values are unusual on purpose: other data seldom passes for a header.
type mark uint8

const (
	markKept    mark = 0xad // young, and left in place by the minor collection in progress
	markMoved   mark = 0xae // young, and copied to the address that has replaced its size
	markAwaited mark = 0xaf // white, and the key of a weak object
	markFreed   mark = 0xb0 // poisoned by the verifier
	markNew     mark = 0xb1 // never marked
	firstGrey   mark = 0xb2
	markPairs        = 7

	scanned mark = 1
)

func (m mark) valid() bool { return markNew <= m && m < firstGrey+2*markPairs }

// rotated returns the grey of the cycle after the one whose grey is m.
func (m mark) rotated() mark {
	if next := m + 2; next.valid() {
		return next
	}
	return firstGrey
}

func (v view) size(r Ref) uint32        { return *v.word(r.start()) }
func (v view) layout(r Ref) layoutIndex { return layoutIndex(*v.half(Addr(r) - 4)) }
func (v view) flags(r Ref) *objectFlags { return (*objectFlags)(&v[r-2]) }
func (v view) mark(r Ref) *mark         { return (*mark)(&v[r-1]) }

// newObject writes a header at addr.
func (v view) newObject(addr Addr, layout layoutIndex, size uint32) Ref {
	*v.word(addr) = size
	*v.word(addr + wordSize) = uint32(markNew)<<24 | uint32(layout)
	return Ref(addr + headerSize)
}

// A header is what an object says about itself, read once and checked.
type header struct {
	size   uint32
	layout *layout
}

// readHeader reads the header of r, which points into block b. If it succeeds
// the whole object lies inside the heap.
func readHeader(mem view, layouts []layout, b *block, r Ref) (header, bool) {
	if r%objectAlign != 0 {
		return header{}, false
	}
	size, id := mem.size(r), mem.layout(r)
	if !b.fits(r, objectBytes(size)) || int(id) >= len(layouts) {
		return header{}, false
	}
	return header{size, &layouts[id]}, true
}

func badObject(r Ref) error {
	return corruptf("%#x is used as a reference but no valid object starts there; "+
		"look for a write past the end of an object, a pointer into the middle of one, or a reference kept without a root", r)
}

// inHeap reports whether r is a reference that the collector does not ignore.
func (h *Heap) inHeap(r Ref) bool { return !r.tagged() && h.space.pages.blocks.at(Addr(r)) != nil }

// checkObject returns the header of an object that the guest has passed to a call.
// Eight zero bytes are no header, though they would read as an empty weak object.
func (h *Heap) checkObject(call string, r Ref) (header, error) {
	b := h.space.pages.blocks.at(Addr(r))
	if b != nil && (b.holds(Addr(r)) || h.inBuffer(Addr(r))) && (!h.conservative || h.find(r) == r) {
		if hdr, ok := readHeader(h.mem, h.layouts.byIndex, b, r); ok && (hdr.size > 0 || h.mem.layout(r) != weakLayout) {
			return hdr, nil
		}
	}
	return header{}, invalidf("%s: no object starts at %#x; pass the address that alloc returned", call, r)
}

// slotsOf yields the reference slots of an object, or none if its header is damaged.
func (h *Heap) slotsOf(r Ref) iter.Seq[Slot] {
	hdr := h.headerOrEmpty(r)
	return hdr.layout.slots(r, 0, hdr.size/wordSize)
}

func (h *Heap) headerOrEmpty(r Ref) header {
	if b := h.space.pages.blocks.at(Addr(r)); b != nil {
		if hdr, ok := readHeader(h.mem, h.layouts.byIndex, b, r); ok {
			return hdr
		}
	}
	return header{0, &noRefs}
}
