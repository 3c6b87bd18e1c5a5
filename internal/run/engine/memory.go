package engine

import (
	"fmt"
	"sync/atomic"

	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/run/reserve"
)

// A memory is a guest's linear memory in a reserved range, so that growing it
// does not move it under the marker. To wazero it is the allocator and the
// storage, and to the heap a [gc.Memory].
type memory struct {
	region *reserve.Region
	// bytes may be read by one thread as another grows the memory.
	bytes  atomic.Pointer[[]byte]
	max    uint64
	shared bool
	// wasm is wazero's view, through which the heap grows the memory.
	wasm api.Memory
}

// A memoryError is the panic by which Allocate fails, having no error result.
type memoryError struct{ error }

func (m *memory) Allocate(_, maxBytes uint64) experimental.LinearMemory {
	m.max = maxBytes
	var err error
	if m.region, err = reserve.New(m.max); err != nil {
		panic(memoryError{err})
	}
	return m
}

func (m *memory) Reallocate(size uint64) []byte {
	bytes, err := m.region.Commit(size)
	if err != nil && m.bytes.Load() == nil {
		panic(memoryError{fmt.Errorf("the guest's initial memory is too large: %w", err)})
	}
	if err == nil {
		m.bytes.Store(&bytes)
	}
	return bytes
}

// Free does nothing. wazero calls it as soon as the guest exits, when the
// marker may still be reading.
func (m *memory) Free() {}

func (m *memory) unmap() error {
	if m.region == nil {
		return nil
	}
	return m.region.Free()
}

func (m *memory) Bytes() []byte { return *m.bytes.Load() }

func (m *memory) Max() uint64 { return m.max }

func (m *memory) Grow(pages uint32) (gc.Addr, bool) { return Grow(m, m.wasm, pages) }

func (m *memory) Release(addr gc.Addr, size uint32) {
	m.region.Release(len(m.Bytes()), int(addr), int(size), m.shared)
}

func (m *memory) Prefault(addr gc.Addr, size uint32, huge bool) {
	m.region.Anticipate(int(addr), int(addr)+int(size), huge)
}

// Grow grows memory through wazero's view of it, which once it is closed may only pretend to.
func Grow(memory gc.Memory, view api.Memory, pages uint32) (start gc.Addr, ok bool) {
	before, ok := view.Grow(pages)
	return gc.Addr(before << 16), ok && uint64(len(memory.Bytes())) >= uint64(before+pages)<<16
}
