package object

import (
	"sync/atomic"
	"unsafe"

	"github.com/wasmgc/wasmgc/internal/heap/contract"
)

// Memory is a guest's linear memory, as gc.Memory describes it.
type Memory interface {
	Bytes() []byte
	Max() uint64
	Grow(pages uint32) (start Addr, ok bool)
	Release(addr Addr, size uint32)
}

// Addr is an address in linear memory.
type Addr uint32

// Slot is the address of a word that may hold a reference.
type Slot uint32

// A Region is the addresses from Start up to, and not including, End.
type Region struct{ Start, End Addr }

// At returns the region of the given size.
func At(start Addr, bytes uint32) Region { return Region{start, start + Addr(bytes)} }

// Between returns the region with the given ends.
func Between(start, end Addr) Region { return Region{start, end} }

// Bytes returns the size of the region.
func (r Region) Bytes() uint32 { return uint32(r.End - r.Start) }

// Contains reports whether addr is in the region.
func (r Region) Contains(addr Addr) bool { return addr-r.Start < r.End-r.Start }

// Write is one store that the guest has made: Slot, which is in Object, held Old and was given New.
type Write struct {
	Object   Ref
	Slot     Slot
	Old, New Ref
}

// Sizes in linear memory.
const (
	WordSize     = 4
	WasmPageSize = 64 << 10
	// MaxMemory leaves out the last page, so that the address just past any
	// object or frame fits 32 bits.
	MaxMemory = 1<<32 - WasmPageSize
)

// A View gives access to the words of a memory. Addresses must be aligned;
// Go's bounds check is the last line of defence behind the callers' own.
//
// Only little-endian hosts are supported.
type View []byte

// Contains reports whether all of size bytes at addr are in the memory.
func (v View) Contains(addr Addr, size uint64) bool { return uint64(addr)+size <= uint64(len(v)) }

// HasSlot reports whether slot is an aligned word of the memory.
func (v View) HasSlot(slot Slot) bool { return slot%WordSize == 0 && v.Contains(Addr(slot), WordSize) }

// Words shrinks r to whole words of the memory.
func (v View) Words(r Region) Region {
	end := min(r.End, Addr(len(v))) &^ (WordSize - 1)
	return Region{AlignUp(min(r.Start, end), WordSize), end}
}

// Word returns the 4 bytes at addr.
func (v View) Word(addr Addr) *uint32 { return (*uint32)(unsafe.Pointer(&v[addr])) }

// Pair returns the 16 bytes at addr.
func (v View) Pair(addr Addr) *[2]uint64 { return (*[2]uint64)(unsafe.Pointer(&v[addr : addr+16][0])) }

// Writes returns the log entries from start up to end.
func (v View) Writes(start, end Addr) []Write {
	return unsafe.Slice((*Write)(unsafe.Pointer(&v[start:end][0])), (end-start)/contract.LogEntrySize)
}

// Load reads a slot that the guest may be writing. The load pairs with
// nothing, since guest stores are plain. It is atomic only so that it yields
// the old word or the new one, and generational/cycle.go shows that either will do.
func (v View) Load(slot Slot) Ref { return Ref(atomic.LoadUint32(v.Word(Addr(slot)))) }

// Store writes a slot as the guest does, with one plain aligned store. Like
// the guest's, it is hidden from the race detector: the design allows
// this race and those of Blacken and PeekMark, and all others are still reported.
//
//go:norace
func (v View) Store(slot Slot, value Ref) { *(*Ref)(unsafe.Pointer(&v[slot])) = value }

// Warm brings into the cache what is some bytes before each address. Go has no prefetch, but the
// misses of loads in so short a loop overlap. The result only keeps them from being optimised away.
//
//go:noinline
//go:norace
func Warm[T ~uint32](v View, addresses []T, before T) (sum byte) {
	for _, addr := range addresses {
		sum += v[addr-before]
	}
	return sum
}

// AlignUp rounds n up to a multiple of a power of two.
func AlignUp[T ~uint32 | ~uint64](n, multiple T) T { return (n + multiple - 1) &^ (multiple - 1) }
