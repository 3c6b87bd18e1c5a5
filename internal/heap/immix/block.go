package immix

import (
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/wasmgc/wasmgc/internal/heap/bitmap"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// A Block is the host's record of 32 KiB of the heap. It either holds small
// objects, or is pages that are free or belong to large objects.
type Block struct {
	Used LineSet
	// large is nil until a large object has had a page here.
	large atomic.Pointer[largePages]
	Fresh LineSet
	Base  object.Addr
	// Young is nil unless the block has young lines.
	Young *YoungLines
	// Index is nil unless the heap is conservative.
	Index *Index
	// If the block is in Space.recyclable, this is where.
	filedUnder, filedAt uint32
	// Recycled says that a small block held objects when an allocator last took it.
	Small, Recycled bool
	// Shared says that the objects here are marked beside the heap; see image.go.
	Shared bool
	// withheld keeps allocators out of the block.
	withheld bool
	// sweptIn is the number of the last sweep that the block has been through.
	sweptIn uint32

	// The marker writes these while the mutator reads the rest, so they have cache lines of their own.
	_      [56]byte
	Marked LineSet
	// MarkedBytes counts the small objects that the marker has found here.
	MarkedBytes uint32
	_           [56]byte
}

// YoungLines is the part of a block's record that only young blocks need.
type YoungLines struct {
	// Aged is part of Lines. Staying has, during a minor collection, the lines
	// that will be young after it.
	Lines, Aged, Staying LineSet
}

// A Table finds the block of an address. Entries are nil for memory that
// the guest grew for itself. It only grows, so the marker can keep a slice of
// its start.
type Table []*Block

// At returns the block that addr is in, or nil.
func (t Table) At(addr object.Addr) *Block {
	if i := addr / pages.BlockSize; int(i) < len(t) {
		return t[i]
	}
	return nil
}

// Predates reports whether r points into a line that was in use when the cycle
// began. It is kept small enough to be inlined.
func (t Table) Predates(r object.Ref) bool {
	b := t.At(object.Addr(r))
	return b != nil && !r.Tagged() && b.Used.Has(object.Addr(r))
}

// Header reads the header of r, which points into b. If it succeeds the whole object lies inside the heap.
func (b *Block) Header(mem object.View, layouts []object.Layout, r object.Ref) (object.Header, bool) {
	if r%object.Align != 0 {
		return object.Header{}, false
	}
	size, index := mem.Size(r), mem.Layout(r)
	if !b.Fits(r, object.Bytes(size)) || int(index) >= len(layouts) {
		return object.Header{}, false
	}
	return object.Header{Size: size, Layout: &layouts[index]}, true
}

// Fits reports whether an object of the given bytes can start at r, in b.
func (b *Block) Fits(r object.Ref, bytes uint64) bool {
	offset := uint64(r % pages.BlockSize)
	if bytes > object.MaxSmall {
		return offset%pages.Size == object.HeaderSize && bytes <= uint64(b.largeBytes(object.Addr(r)))
	}
	return offset%object.Align == 0 && offset != 0 && offset-object.HeaderSize+bytes <= pages.BlockSize
}

// Holds reports whether addr is in a line that has been given out.
func (b *Block) Holds(addr object.Addr) bool {
	return b.Used.Has(addr) || b.Fresh.Has(addr) || b.Young != nil && b.Young.Lines.Has(addr)
}

// freeWord returns one word of the set of free lines.
func (b *Block) freeWord(i uint32) uint64 {
	taken := b.Used[i] | b.Fresh[i]
	if b.Young != nil {
		taken |= b.Young.Lines[i] | b.Young.Staying[i]
	}
	return ^taken
}

func (b *Block) freeLines() (free LineSet) {
	for i := range free {
		free[i] = b.freeWord(uint32(i))
	}
	return free
}

// HasMature reports whether any of its lines are.
func (b *Block) HasMature() bool { return b.Used != LineSet{} || b.Fresh != LineSet{} }

func (b *Block) isEmpty() bool { return !b.HasMature() && b.Young == nil }

// hole returns the first hole of at least the given number of lines, from line from on.
func (b *Block) hole(from, lines uint32) (start, end object.Addr, ok bool) {
	for first := b.next(from, 0); first < LinesPerBlock; {
		last := b.next(first, math.MaxUint64)
		if last-first >= lines {
			return b.Base + object.Addr(first*LineSize), b.Base + object.Addr(last*LineSize), true
		}
		first = b.next(last, 0)
	}
	return 0, 0, false
}

// next returns the first line, from the given one on, that is free or, if invert is all ones, is not.
func (b *Block) next(line uint32, invert uint64) uint32 {
	for ; line < LinesPerBlock; line = line | 63 + 1 {
		if word := (b.freeWord(line/64) ^ invert) >> (line % 64); word != 0 {
			return line + uint32(bits.TrailingZeros64(word))
		}
	}
	return LinesPerBlock
}

// largestHole returns the length of the largest hole, in lines.
func (b *Block) largestHole() (lines uint32) {
	free := b.freeLines()
	for first, last := range bitmap.Set(free[:]).Runs(0, LinesPerBlock) {
		lines = max(lines, last-first)
	}
	return lines
}
