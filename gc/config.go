package gc

import "fmt"

// Config chooses a collector. The zero value is the default one.
type Config struct {
	// Mark says when marking happens.
	Mark Mark
	// Barrier is the write barrier. Nil means [Dijkstra].
	Barrier Barrier
	// MaxHeap limits the bytes of the blocks and pages that hold objects. Zero
	// leaves only the limit of the memory itself.
	MaxHeap uint64
	// ShadowStack is the size of the shadow stack in bytes, at most 1 GiB. Zero
	// means 4 MiB, or a quarter of what the memory can grow by if that is less.
	ShadowStack uint64
	// Verify checks each cycle against an independent trace and fills freed
	// objects with 0xdeadbeef. The check happens inside the pause.
	Verify bool
	// Stress collects as often as is bearable.
	Stress bool
}

// Mark says when marking happens.
type Mark int

const (
	// MarkConcurrent marks on another goroutine, between two short pauses.
	MarkConcurrent Mark = iota
	// MarkStopTheWorld marks the whole heap in one pause.
	MarkStopTheWorld
	// MarkNever collects nothing, even when the guest asks.
	MarkNever
)

// Validate reports the first setting that is out of range.
func (c Config) Validate() error {
	switch {
	case c.Mark < MarkConcurrent || c.Mark > MarkNever:
		return fmt.Errorf("unknown marking mode %d", c.Mark)
	case c.MaxHeap != 0 && c.MaxHeap < blockSize:
		return fmt.Errorf("a heap limit of %v is less than one block; give at least 32 KiB", byteCount(c.MaxHeap))
	case c.ShadowStack > maxStackSize:
		return fmt.Errorf("a shadow stack of %v is too large; the limit is 1 GiB", byteCount(c.ShadowStack))
	}
	return nil
}
