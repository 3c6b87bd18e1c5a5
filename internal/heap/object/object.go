// Package object has headers and layouts, and the view of linear memory that every part reads them through.
//
// An object is an 8-byte header and a payload padded to a multiple of 8:
//
//	ref-8  size    4 bytes  the payload size that the guest asked for
//	ref-4  layout  2 bytes
//	ref-2  flags   1 byte   written only by the mutator
//	ref-1  mark    1 byte   written only by the collector
//	ref    payload
//
// The payload takes at least 8 bytes, so a reference always points inside its
// own object and never at a neighbour or past the end of a block.
package object

import (
	"sync/atomic"
	"unsafe"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
)

// Ref is the address of an object's first payload byte, or any other word that
// a reference slot may hold: 0, a tagged integer, or an address outside the heap.
type Ref uint32

// Sizes of objects.
const (
	HeaderSize = 8
	Align      = 8
	MinBytes   = HeaderSize + Align
	// MaxSmall is the most bytes, header included, that an object in a buffer
	// can take. Each larger one is asked of the collector alone.
	MaxSmall = 8 << 10
)

// These do not compile if the contract and the heap disagree.
var (
	_ [0]int = [contract.HeaderTag - uint32(New)<<24 - uint32(FirstIndex)]int{}
	_ [0]int = [contract.MovedMark - Moved]int{}
	_ [0]int = [contract.MarkNibble - New>>4]int{}
	_ [0]int = [contract.MarkNibble - (firstGrey+2*MarkPairs-1)>>4]int{}
	_ [0]int = [contract.MaxInlineSize - (MaxSmall - HeaderSize)]int{}
	_ [0]int = [contract.LogEntrySize - unsafe.Sizeof(Write{})]int{}
	_ [0]int = [fault.MaxLayouts - (1<<16 - int(FirstIndex) - abi.FirstLayout)]int{}
)

// Start returns the address of the object's header, which is where its bytes begin.
func (r Ref) Start() Addr { return Addr(r) - HeaderSize }

// Slot returns the word at an offset in the object's payload.
func (r Ref) Slot(offset uint32) Slot { return Slot(r) + Slot(offset) }

// Tagged reports whether r is a tagged integer.
func (r Ref) Tagged() bool { return r&3 != 0 }

// Bytes returns the space that a payload of size bytes takes.
func Bytes(size uint32) uint64 { return HeaderSize + AlignUp(uint64(max(size, 1)), Align) }

// A Mark is the colour of an object, relative to a cycle. Each cycle takes the
// next pair of values for grey and black, so that the black of earlier cycles
// is white to it and nothing is cleared in between. The low bit is the scanned
// state. Two pairs would do if every cycle were finished; see generational/abandon.go.
//
// The values are unusual on purpose: other data seldom passes for a header.
type Mark uint8

// The marks.
const (
	Kept      Mark = 0xad // left in place by the minor collection or the evacuation in progress
	Moved     Mark = 0xae // copied to the address that has replaced its size
	Awaited   Mark = 0xaf // white, and the key of a weak object
	Freed     Mark = 0xb0 // poisoned by the verifier
	New       Mark = 0xb1 // never marked
	firstGrey Mark = 0xb2
	MarkPairs      = 7

	Scanned Mark = 1
)

// Valid reports whether m is that of an ordinary object.
func (m Mark) Valid() bool { return New <= m && m < firstGrey+2*MarkPairs }

// Rotated returns the grey of the cycle after the one whose grey is m.
func (m Mark) Rotated() Mark {
	if next := m + 2; next.Valid() {
		return next
	}
	return firstGrey
}

// Size returns the size in r's header.
func (v View) Size(r Ref) uint32 { return *v.Word(r.Start()) }

// Layout returns the layout in it.
func (v View) Layout(r Ref) LayoutIndex { return *(*LayoutIndex)(unsafe.Pointer(&v[r-4])) }

// SetLayout changes that.
func (v View) SetLayout(r Ref, index LayoutIndex) { *(*LayoutIndex)(unsafe.Pointer(&v[r-4])) = index }

// Flags returns the byte of r's header that the mutator owns.
func (v View) Flags(r Ref) Flags { return Flags(v[r-2]) }

// AddFlags sets some of its bits.
func (v View) AddFlags(r Ref, f Flags) { v[r-2] |= byte(f) }

// Mark returns the byte of r's header that the collector owns.
func (v View) Mark(r Ref) *Mark { return (*Mark)(&v[r-1]) }

// PeekMark reads one that the marker may be writing; see mark/sift.go.
//
//go:norace
func (v View) PeekMark(r Ref) Mark { return Mark(v[r-1]) }

// Blacken makes an object black if it has the given grey, for the one who has it to scan. Other workers may be
// looking; see mark/claim.go.
//
//go:norace
func (v View) Blacken(r Ref, grey Mark) {
	if m := &v[r-1]; *m == byte(grey) {
		*m = byte(grey | Scanned)
	}
}

// NewObject writes a header at addr.
func (v View) NewObject(addr Addr, layout LayoutIndex, size uint32) Ref {
	*v.Word(addr) = size
	*v.Word(addr + WordSize) = uint32(New)<<24 | uint32(layout)
	return Ref(addr + HeaderSize)
}

// Forward leaves the address of r's copy in r's header, where Size then reads it.
func (v View) Forward(r, to Ref) { *v.Word(r.Start()), *v.Mark(r) = uint32(to), Moved }

// Publish is Forward for a copy that others may be looking for. It writes the whole header with one store, which
// releases the copy to whoever reads the header with one load; see defrag/brooks.go.
func (v View) Publish(r, to Ref) {
	header := (*uint64)(unsafe.Pointer(&v[r.Start():r][0]))
	atomic.StoreUint64(header, uint64(Moved)<<56|*header<<8>>40<<32|uint64(to))
}

// A Header is what an object says about itself, read once and checked.
type Header struct {
	Size   uint32
	Layout *Layout
}

// Of returns all the words of the object that has this header.
func (h Header) Of(r Ref) Part { return Part{r, 0, h.Size / WordSize, h.Layout} }

// Bad is the error for a reference that leads to no object.
func Bad(r Ref) error {
	return fault.Corruptf("%#x is used as a reference but no valid object starts there; "+
		"look for a write past the end of an object, a pointer into the middle of one, or a reference kept without a root", r)
}

// Overwritten is the error for an object that is known to be there, and has no sound header.
func Overwritten(r Ref) error {
	return fault.Corruptf("the header of the object at %#x has been overwritten; look for a write past the end of the object before it", r)
}
