package gc

import "fmt"

// Mutator is the collector's side of one guest thread: its allocation buffer,
// shadow stack and barrier log. Its methods are the imports of the guest ABI.
type Mutator struct {
	heap *Heap

	allocator
	stack stack

	// inlineLog is where in-line stores are logged, in linear memory, and batch
	// is where logged stores gather until they are submitted.
	inlineLog Addr
	batch     []Write
	// kept has references that must be shaded before marking ends.
	kept []Ref
}

const (
	defaultStackSize = 4 << 20
	maxStackSize     = 1 << 30
	inlineLogSize    = logEntries * LogEntrySize
)

// A stack is the shadow stack. Its words are [base, top), and top < limit
// once it has been reserved.
type stack struct{ base, top, limit Addr }

// reserve grows the memory for the log, the hints and the stack, if it has not yet. It
// comes before any block is taken, so address 0 is never in the heap.
func (m *Mutator) reserve() error {
	if m.stack.limit != 0 {
		return nil
	}
	h := m.heap
	pages := &h.space.pages
	size := alignUp(h.config.ShadowStack, wordSize)
	if size == 0 {
		size = min(defaultStackSize, max(pages.room()/4, wasmPageSize/2)) &^ (wordSize - 1)
	}
	start, ok := pages.reserve(alignUp(inlineLogSize+YoungHintCount+size+wordSize, wasmPageSize))
	if !ok {
		return fmt.Errorf("%w: the guest's memory has a maximum of %v and cannot grow to hold a shadow stack of %v; raise the maximum",
			ErrOutOfMemory, byteCount(h.memory.Max()), byteCount(size))
	}
	h.mem = h.memory.Bytes()
	base := start + inlineLogSize + YoungHintCount
	h.young.hints = h.mem[base-YoungHintCount : base]
	m.inlineLog, m.stack = start, stack{base, base, base + Addr(size) + wordSize}
	return nil
}

// Enter pushes a frame of n zeroed roots on the shadow stack.
func (m *Mutator) Enter(n uint32) (frame Addr, err error) {
	if err := m.heap.begin(); err != nil {
		return 0, err
	}
	if err := m.reserve(); err != nil {
		return 0, err
	}
	s := &m.stack
	if uint64(s.top)+uint64(n)*wordSize >= uint64(s.limit) {
		return 0, fmt.Errorf("%w: no room for a frame of %d words, with %v of %v in use; "+
			"look for endless recursion or an enter with no leave, or make the shadow stack larger",
			ErrStackOverflow, n, byteCount(s.top-s.base), byteCount(s.limit-s.base-wordSize))
	}
	frame = s.top
	s.top += Addr(n * wordSize)
	clear(m.heap.mem[frame:s.top])
	return frame, nil
}

// Leave pops frame and every frame above it.
func (m *Mutator) Leave(frame Addr) error {
	if err := m.heap.broken; err != nil {
		return err
	}
	if s := m.stack; frame < s.base || frame > s.top || frame%wordSize != 0 {
		return invalidf("leave: %#x is not a frame on the shadow stack; pass the result of an enter that has not been left", frame)
	}
	m.stack.top = frame
	return nil
}
