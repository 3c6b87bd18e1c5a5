//go:build cgo

package wasmtime

import (
	"github.com/bytecodealliance/wasmtime-go/v48"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/run/engine"
	"github.com/wasmgc/wasmgc/internal/run/reserve"
)

const pageSize = 64 << 10

// A memory is wasmtime's linear memory. To the shell it is the allocator and the
// storage, and to the heap a [gc.Memory]. Both grow it through the shell, and what the
// guest grows is made known to the shell before any Go code runs.
type memory struct {
	store *wasmtime.Store
	wasm  *wasmtime.Memory
	view  api.Memory
	bytes []byte
	max   uint64

	populator reserve.Populator
}

func (m *memory) Allocate(_, maxBytes uint64) experimental.LinearMemory {
	m.max = maxBytes
	return m
}

func (m *memory) Reallocate(size uint64) []byte {
	if m.wasm == nil { // the shell comes first, and starts with no pages
		return []byte{}
	}
	if has := uint64(m.wasm.DataSize(m.store)); size > has {
		if _, err := m.wasm.Grow(m.store, (size-has)/pageSize); err != nil {
			return nil
		}
	}
	m.bytes = m.wasm.UnsafeData(m.store)
	return m.bytes
}

// Free does nothing, as the memory goes with the store.
func (m *memory) Free() {}

// follow takes in the pages that the guest has grown.
func (m *memory) follow() {
	if m.wasm != nil {
		m.followTo(int(m.wasm.DataSize(m.store)))
	}
}

func (m *memory) followTo(size int) {
	if size > len(m.bytes) {
		m.view.Grow(uint32((size - len(m.bytes)) / pageSize))
	}
}

func (m *memory) Bytes() []byte { return m.bytes }

func (m *memory) Max() uint64 { return m.max }

func (m *memory) Grow(pages uint32) (gc.Addr, bool) { return engine.Grow(m, m.view, pages) }

// Release is given only pages that were grown. wasmtime may map the initial ones from the module's image.
func (m *memory) Release(addr gc.Addr, size uint32) {
	reserve.Release(m.bytes, int(addr), int(size), false)
}

func (m *memory) Prefault(addr gc.Addr, size uint32, _ bool) {
	m.populator.Start(m.bytes[addr:][:size])
}
