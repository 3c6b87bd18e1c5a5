package pages

import (
	"github.com/wasmgc/wasmgc/internal/heap/bitmap"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// Blocks and large objects both come from one pool of 1 KiB pages, so space that one kind frees can
// serve the other. With larger pages, a buffer of 8 KiB and its header would waste a third of theirs.
// Pages are taken from the lowest
// address that fits and returned to the operating system from the highest, so
// the pages that stay resident are the ones that get reused.

// Sizes of pages, and of the aligned blocks of them.
const (
	Size      = 1 << 10
	BlockSize = 32 << 10
	PerBlock  = BlockSize / Size
)

const (
	// growStep is the least that the memory grows by, while it can.
	growStep = 1 << 20
	// busyHeap is the size from which memory is made resident ahead of its use.
	busyHeap = 4 << 20
	// longRun is the length from which runs of free pages share a search hint.
	longRun = 96
	// releasedWords is how much of the set of dirty pages is released at once.
	releasedWords = 4
)

// A prefaulter is a Memory that, told of a step of growth, can make those pages or the next resident in the background.
type prefaulter interface {
	Prefault(addr object.Addr, size uint32, huge bool)
}

// A Pool has the pages of an arena that belong to the heap.
type Pool struct {
	Arena
	// MaxBytes is 0 if only the memory limits the heap.
	MaxBytes uint64
	// Huge asks for huge pages under a busy heap, whose faults may take milliseconds.
	Huge bool
	// OnGrow, unless it is nil, is told of the blocks that join the pool.
	OnGrow func(object.Region)

	free bitmap.Set
	// dirty has the free pages that are resident and may not be zero.
	dirty bitmap.Set
	// clean is the part of the last pages taken that was zero then.
	clean object.Region
	// mappedEnd is above the pages that a snapshot has. To release one of those may bring back the snapshot's bytes, and not zeroes.
	mappedEnd object.Addr

	// Counts of pages: all that belong to the heap, those handed out, and the
	// bits in dirty.
	ownedPages, taken, dirtyPages uint32

	// No free block starts below blockHint, and no run of n free pages below
	// runHint[min(n, longRun)].
	blockHint uint32
	runHint   [longRun + 1]uint32
}

// New returns a pool with no pages yet, in an arena with room for the given number of layouts.
func New(memory object.Memory, maxBytes uint64, layouts int) *Pool {
	return &Pool{Arena: Arena{Mem: memory.Bytes(), Layouts: object.NewLayouts(layouts, memory.Max()), memory: memory}, MaxBytes: maxBytes}
}

// Size returns the bytes of the pages that have been taken.
func (p *Pool) Size() uint64 { return uint64(p.taken) * Size }

// Limit returns the most that Size can be.
func (p *Pool) Limit() uint64 {
	possible := uint64(p.ownedPages)*Size + p.Room()
	if p.MaxBytes == 0 {
		return possible
	}
	return min(possible, p.MaxBytes)
}

// IsTaken reports whether r, which is not empty, is all in pages that have been taken.
func (p *Pool) IsTaken(r object.Region) bool {
	first, end := uint32(r.Start/Size), uint32((r.End-1)/Size)+1
	return r.Start < r.End && end <= p.owned.Len() && p.owned.NextClear(first, end) == end && p.free.NextSet(first, end) == end
}

// HasTaken is the same for one address.
func (p *Pool) HasTaken(addr object.Addr) bool { return p.Owns(addr) && !p.free.Has(uint32(addr/Size)) }

// Taken returns the runs of pages that have been taken, by address.
func (p *Pool) Taken() (runs []object.Region) {
	for first, end := range p.owned.Runs(0, p.owned.Len()) {
		for start := p.free.NextClear(first, end); start < end; {
			stop := p.free.NextSet(start, end)
			runs, start = append(runs, object.At(object.Addr(start*Size), (stop-start)*Size)), p.free.NextClear(stop, end)
		}
	}
	return runs
}

// Within returns the whole pages in r. If there are none, its start may be after its end.
func Within(r object.Region) object.Region {
	return object.Between(object.AlignUp(r.Start, Size), r.End&^(Size-1))
}

// TakeBlock takes the pages of a block.
func (p *Pool) TakeBlock() (object.Region, bool) { return p.take(PerBlock, p.findBlock) }

// Take takes enough pages in a row for the given bytes.
func (p *Pool) Take(bytes uint64) (object.Region, bool) {
	n := uint32(object.AlignUp(bytes, Size) / Size)
	return p.take(n, func() (uint32, bool) { return p.findRun(n) })
}

// take takes n pages, where find says, growing the memory if it must.
func (p *Pool) take(n uint32, find func() (page uint32, ok bool)) (object.Region, bool) {
	if p.MaxBytes != 0 && p.Size()+uint64(n)*Size > p.MaxBytes {
		return object.Region{}, false
	}
	page, ok := find()
	if !ok && p.grow(n) {
		page, ok = find()
	}
	if !ok {
		return object.Region{}, false
	}
	taken := object.At(object.Addr(page*Size), n*Size)
	p.clean = taken
	for start, end := range p.dirty.Runs(page, page+n) {
		p.dirtyPages -= end - start
		p.clean.Start = object.Addr(end * Size)
	}
	p.clean.Start = min(max(p.clean.Start, p.mappedEnd), p.clean.End)
	p.free.Remove(page, page+n)
	p.dirty.Remove(page, page+n)
	p.taken += n
	return taken, true
}

// WillZero comes before the calls that find a region for Zero. Nothing may be written in between.
func (p *Pool) WillZero() { p.clean = object.Region{} }

// Zero clears a region, but does not touch what has come straight from the operating system.
func (p *Pool) Zero(r object.Region) {
	if p.clean.Contains(r.End - 1) {
		r.End = max(r.Start, p.clean.Start)
	}
	clear(p.Mem[r.Start:r.End])
}

func (p *Pool) findBlock() (page uint32, ok bool) {
	for end := p.free.Len(); ; p.blockHint += PerBlock {
		p.blockHint = object.AlignUp(p.free.NextSet(p.blockHint, end), PerBlock)
		if p.blockHint == end {
			return 0, false
		}
		if next := p.blockHint + PerBlock; p.free.NextClear(p.blockHint, next) == next {
			return p.blockHint, true
		}
	}
}

func (p *Pool) findRun(n uint32) (page uint32, ok bool) {
	class, end := min(n, longRun), p.free.Len()
	from := p.runHint[class]
	p.runHint[class] = end
	for start := p.free.NextSet(from, end); start < end; {
		stop := p.free.NextClear(start, min(start+n, end))
		if stop-start >= class {
			p.runHint[class] = min(p.runHint[class], start)
		}
		if stop-start == n {
			return start, true
		}
		start = p.free.NextSet(stop, end)
	}
	return 0, false
}

// Put takes back whole pages.
func (p *Pool) Put(r object.Region) {
	page, n := uint32(r.Start/Size), r.Bytes()/Size
	p.setFree(page, n)
	p.dirty.Add(page, page+n)
	p.dirtyPages += n
	p.taken -= n
}

func (p *Pool) setFree(page, n uint32) {
	p.free.Add(page, page+n)
	// The new pages may complete a run that starts a little before them.
	from := page - min(page, longRun)
	p.blockHint = min(p.blockHint, from&^(PerBlock-1))
	for class := range p.runHint {
		p.runHint[class] = min(p.runHint[class], from)
	}
}

// grow adds enough memory to the pool for a run of n pages to be free.
func (p *Pool) grow(n uint32) bool {
	// Free pages at the end of the memory will join the new ones.
	top := uint32(len(p.memory.Bytes()) / Size)
	for ; n > 1 && top > 0 && top <= p.free.Len() && p.free.Has(top-1); top-- {
		n--
	}
	bytes := max(object.AlignUp(uint64(n)*Size, object.WasmPageSize), min(growStep, p.Room()))
	start, ok := p.Reserve(bytes)
	if !ok {
		return false
	}
	// A heap that has come this far is likely to fill the step. A large object may never be touched.
	if memory, ok := p.memory.(prefaulter); ok && bytes == growStep && p.ownedPages >= busyHeap/Size {
		memory.Prefault(start, growStep, p.Huge)
	}
	first, end := uint32(start/Size), uint32(start/Size)+uint32(bytes/Size)
	p.owned, p.free, p.dirty = p.owned.Grown(end), p.free.Grown(end), p.dirty.Grown(end)
	p.owned.Add(first, end)
	p.setFree(first, end-first)
	if p.ownedPages += end - first; p.OnGrow != nil {
		p.OnGrow(object.At(start, uint32(bytes)))
	}
	return true
}

// Exceeds reports whether there are free pages to release, with more than the given bytes resident.
func (p *Pool) Exceeds(resident uint64) bool {
	return p.dirtyPages > 0 && uint64(p.taken+p.dirtyPages)*Size > resident
}

// Release returns the highest dirty pages, 256 KiB at most, to the operating
// system, and reports how many bytes that was.
func (p *Pool) Release() (bytes uint32) {
	i := len(p.dirty) - 1
	for i > 0 && p.dirty[i] == 0 {
		i--
	}
	first, last := uint32(i&^(releasedWords-1))*64, uint32(i+1)*64
	for start, end := range p.dirty.Runs(first, last) {
		p.memory.Release(object.Addr(start*Size), (end-start)*Size)
		bytes += (end - start) * Size
	}
	p.dirty.Remove(first, last)
	p.dirtyPages -= bytes / Size
	return bytes
}
