// Package gc collects a heap that lives in a guest's linear memory. It knows
// no WebAssembly engine: a [Heap] works on any [Memory], and a [Mutator] has
// methods for the core imports of the guest ABI. To run guests, use
// package host, which takes a [Config] and does the rest. To write a collector, use package gc/toolkit.
//
// Linear memory is untrusted. The guest can overwrite any header, frame or log
// entry, so tables and work lists live in Go memory and every word read from
// the guest is checked before it is used. Damage ends in [ErrCorrupt].
//
// This package is only the front. docs/architecture.md draws the parts behind it.
package gc

import (
	"context"

	"github.com/wasmgc/wasmgc/internal/heap"
)

// Memory is a guest's linear memory. A heap calls it only from the goroutine
// that is calling the heap.
type Memory interface {
	// Bytes returns the whole memory. Its first byte is 8-aligned and never
	// moves, because the marker reads it while the memory grows.
	Bytes() []byte
	// Max returns the size in bytes that the memory can grow to.
	Max() uint64
	// Grow adds pages of 64 KiB, all zero, and returns the address of the first, if it could.
	Grow(pages uint32) (start Addr, ok bool)
	// Release zeroes a range and, if it can, returns the storage behind it to
	// the operating system. The marker is not reading meanwhile.
	Release(addr Addr, size uint32)
}

// Heap is a garbage-collected heap. Except for [Heap.Stats], [Heap.Walk] and [Heap.Blocks], its methods and
// those of its mutator must not be called at the same time.
type Heap struct {
	heap    *heap.Heap
	mutator Mutator
}

// NewHeap returns an empty heap in memory. It takes no pages until the first
// object or frame needs them.
func NewHeap(memory Memory, config Config) (*Heap, error) {
	h, err := heap.New(memory, heap.Config(config), heap.Guest{})
	if err != nil {
		return nil, err
	}
	return &Heap{h, Mutator{h.Mutator()}}, nil
}

// Mutator returns the mutator of the first thread.
func (h *Heap) Mutator() *Mutator { return &h.mutator }

// Close stops the threads and the marker, and releases the values that objects own. Once it
// returns the heap no longer touches the memory, which may then be unmapped. It fails only if
// a release function panics.
func (h *Heap) Close() error { return h.heap.Close() }

// Err returns the reason why the heap cannot be used, or nil if it can.
func (h *Heap) Err() error { return h.heap.Err() }

// Stats may be called at any time from any goroutine. While the guest runs,
// AllocatedBytes lags by up to one allocation buffer.
func (h *Heap) Stats() Stats { return h.heap.Stats() }

// Walk returns every object that the roots reach, nearest first. It may be called from any
// goroutine. It waits for each thread to call the host, park or return, and holds them meanwhile.
//
// A weak object counts as holding its key. An object that only a running function's locals hold
// is left out, and so is one whose header has been overwritten.
func (h *Heap) Walk(ctx context.Context) ([]Object, error) { return h.heap.Walk(ctx) }

// Blocks returns every block of the heap, by address. It may be called as [Heap.Walk] may. With a
// collector other than the default, each page that it has taken counts as mature.
func (h *Heap) Blocks(ctx context.Context) ([]Block, error) { return h.heap.Blocks(ctx) }
