package gc

import "unsafe"

// sliceMemory is a Memory on the Go heap, where the race detector can see it.
type sliceMemory struct {
	bytes    []byte
	released int
}

func newSliceMemory(maxBytes int) *sliceMemory {
	words := make([]uint64, maxBytes/8)
	return &sliceMemory{bytes: unsafe.Slice((*byte)(unsafe.Pointer(&words[0])), maxBytes)[:wasmPageSize]}
}

func (m *sliceMemory) Bytes() []byte { return m.bytes[:len(m.bytes):len(m.bytes)] }
func (m *sliceMemory) Max() uint64   { return uint64(cap(m.bytes)) }

func (m *sliceMemory) Grow(pages uint32) (Addr, bool) {
	size := len(m.bytes) + int(pages)*wasmPageSize
	if size > cap(m.bytes) {
		return 0, false
	}
	m.bytes = m.bytes[:size]
	return Addr(size - int(pages)*wasmPageSize), true
}

func (m *sliceMemory) Release(addr Addr, size uint32) {
	clear(m.bytes[addr:][:size])
	m.released += int(size)
}
