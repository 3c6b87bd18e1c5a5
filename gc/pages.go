package gc

import "math/bits"

// Blocks and large objects both come from one pool of 4 KiB pages, so space
// that one kind frees can serve the other. Pages are taken from the lowest
// address that fits and returned to the operating system from the highest, so
// the pages that stay resident are the ones that get reused.

const (
	pageSize      = 4 << 10
	pagesPerBlock = blockSize / pageSize

	// growStep is the least that the memory grows by, while it can.
	growStep = 1 << 20
	// busyHeap is the size from which each step is made resident ahead of its use.
	busyHeap = 4 << 20
	// longRun is the length from which runs of free pages share a search hint.
	longRun = 32
)

type pagePool struct {
	memory Memory
	blocks blockTable
	// indexed gives each block an objectIndex.
	indexed bool

	free bitmap
	// dirty has the free pages that are resident and may not be zero.
	dirty bitmap

	// Counts of pages: all that belong to the heap, those handed out, and the
	// bits in dirty.
	owned, taken, dirtyPages uint32

	// No free block starts below blockHint, and no run of n free pages below
	// runHint[min(n, longRun)].
	blockHint uint32
	runHint   [longRun + 1]uint32
}

// A span is a range of pages that has just been taken.
type span struct {
	start Addr
	bytes uint32
	// dirtyBytes at the start of the span may not be zero. The rest is.
	dirtyBytes uint32
}

func (p *pagePool) findBlock() (page uint32, ok bool) {
	for end := p.free.len(); ; p.blockHint += pagesPerBlock {
		p.blockHint = alignUp(p.free.nextSet(p.blockHint, end), pagesPerBlock)
		if p.blockHint == end {
			return 0, false
		}
		if next := p.blockHint + pagesPerBlock; p.free.nextClear(p.blockHint, next) == next {
			return p.blockHint, true
		}
	}
}

func (p *pagePool) findRun(n uint32) (page uint32, ok bool) {
	class, end := min(n, longRun), p.free.len()
	from := p.runHint[class]
	p.runHint[class] = end
	for start := p.free.nextSet(from, end); start < end; {
		stop := p.free.nextClear(start, min(start+n, end))
		if stop-start >= class {
			p.runHint[class] = min(p.runHint[class], start)
		}
		if stop-start == n {
			return start, true
		}
		start = p.free.nextSet(stop, end)
	}
	return 0, false
}

// take hands out n pages that a find has just returned.
func (p *pagePool) take(page, n uint32) span {
	s := span{start: Addr(page * pageSize), bytes: n * pageSize}
	for start, end := range p.dirty.runs(page, page+n) {
		p.dirtyPages -= end - start
		s.dirtyBytes = (end - page) * pageSize
	}
	p.free.clear(page, page+n)
	p.dirty.clear(page, page+n)
	p.taken += n
	return s
}

// put takes back n pages that held objects.
func (p *pagePool) put(start Addr, n uint32) {
	page := uint32(start / pageSize)
	p.setFree(page, n)
	p.dirty.set(page, page+n)
	p.dirtyPages += n
	p.taken -= n
}

func (p *pagePool) setFree(page, n uint32) {
	p.free.set(page, page+n)
	// The new pages may complete a run that starts a little before them.
	from := page - min(page, longRun)
	p.blockHint = min(p.blockHint, from&^(pagesPerBlock-1))
	for class := range p.runHint {
		p.runHint[class] = min(p.runHint[class], from)
	}
}

// room returns how much the memory can still grow.
func (p *pagePool) room() uint64 {
	limit := min(p.memory.Max(), maxMemory)
	return limit - min(limit, uint64(len(p.memory.Bytes())))
}

// reserve grows the memory by whole Wasm pages that stay outside the heap.
func (p *pagePool) reserve(bytes uint64) (Addr, bool) {
	if bytes > p.room() {
		return 0, false
	}
	return p.memory.Grow(uint32(bytes / wasmPageSize))
}

// grow adds enough memory to the pool for a run of n pages to be free.
func (p *pagePool) grow(n uint32) bool {
	// Free pages at the end of the memory will join the new ones.
	top := uint32(len(p.memory.Bytes()) / pageSize)
	for ; n > 1 && top > 0 && top <= p.free.len() && p.free.has(top-1); top-- {
		n--
	}
	bytes := max(alignUp(uint64(n)*pageSize, wasmPageSize), min(growStep, p.room()))
	start, ok := p.reserve(bytes)
	if !ok {
		return false
	}
	// A heap that has come this far is likely to fill the step. A large object may never be touched.
	if memory, ok := p.memory.(prefaulter); ok && bytes == growStep && p.owned >= busyHeap/pageSize {
		memory.Prefault(start, growStep)
	}
	blocks := make([]block, bytes/blockSize)
	p.blocks = append(p.blocks, make(blockTable, int(start/blockSize)-len(p.blocks))...)
	for i := range blocks {
		if blocks[i].base = start + Addr(i*blockSize); p.indexed {
			blocks[i].index = new(objectIndex)
		}
		p.blocks = append(p.blocks, &blocks[i])
	}
	first, added := uint32(start/pageSize), uint32(bytes/pageSize)
	p.free, p.dirty = p.free.grown(first+added), p.dirty.grown(first+added)
	p.setFree(first, added)
	p.owned += added
	return true
}

// release returns the highest dirty pages, 256 KiB at most, to the operating
// system, and reports how many bytes that was.
func (p *pagePool) release() (bytes uint32) {
	i := len(p.dirty) - 1
	for i > 0 && p.dirty[i] == 0 {
		i--
	}
	first := uint32(i) * 64
	for start, end := range p.dirty.runs(first, first+64) {
		p.memory.Release(Addr(start*pageSize), (end-start)*pageSize)
	}
	n := uint32(bits.OnesCount64(p.dirty[i]))
	p.dirty[i] = 0
	p.dirtyPages -= n
	return n * pageSize
}
