package immix

import (
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// Sweeping is lazy: the pause that ends marking only starts a sweep, and
// allocation moves it along. It reads the block table alone and never touches
// an object.
//
// Two rules keep it sound. A block is swept before any of it is given out, and
// every block is swept before the next cycle begins.

// Sweep is the last sweep, or the one in progress.
type Sweep struct {
	// number counts sweeps. A block is swept if its sweptIn equals it.
	number uint32
	// pending has the blocks that the sweep has yet to reach.
	pending Table
	// KeepAll is set after an abandoned cycle, whose marks mean nothing.
	KeepAll bool
	// Bytes of the lines and pages that survived, so far: in all, and only
	// because they were given out during marking.
	Survived, Floating uint64
	// Kept is the bytes of the blocks and pages that those are in.
	Kept uint64
	// Sparse[n] has the first MostSparse small blocks of which n eighths are live.
	Sparse [SparseEighths][]Sparse
}

const (
	// SparseEighths is how full a block that is not sparse is, at least.
	SparseEighths = 6
	// MostSparse keeps each list of them small enough to grow in a pause.
	MostSparse = 4 << 10
)

// Sparse is a block that a sweep has found to have little in it.
type Sparse struct {
	*Block
	// dead is what its lines then had besides live objects.
	dead uint32
}

// Live estimates the bytes of the block's objects now, or returns the size of a block if it is no longer one of small objects.
func (b Sparse) Live() uint32 {
	used := uint32(b.Used.Bytes())
	if !b.Small || used <= b.dead {
		return pages.BlockSize
	}
	return used - b.dead
}

// StartSweep forgets every hole, since the sweep will find larger ones.
func (s *Space) StartSweep(keepAll bool) {
	s.Marking = false
	for n := range s.recyclable {
		s.recyclable[n] = s.recyclable[n][:0]
	}
	last := s.Sweep
	s.Sweep = Sweep{number: last.number + 1, pending: s.Blocks, KeepAll: keepAll}
	for n, list := range last.Sparse {
		s.Sweep.Sparse[n] = list[:0]
	}
}

// SweepSome sweeps up to n blocks and reports whether the sweep is complete.
func (s *Space) SweepSome(n int) bool {
	for ; n > 0 && len(s.Sweep.pending) > 0; s.Sweep.pending = s.Sweep.pending[1:] {
		if b := s.Sweep.pending[0]; b != nil {
			s.SweepBlock(b)
			n--
		}
	}
	return len(s.Sweep.pending) == 0
}

// SweepBlock sweeps b, unless that has been done.
func (s *Space) SweepBlock(b *Block) {
	// While marking, the last sweep is complete, and a block that seems to
	// have missed it is newer than it.
	if b.sweptIn == s.Sweep.number || s.Marking {
		return
	}
	b.sweptIn = s.Sweep.number
	if s.Sweep.KeepAll {
		b.Marked = b.Used
	}
	if b.Index != nil { // such a heap logs nothing, and so abandons no cycle
		b.Index.Sweep(&b.Used)
	}
	for i := range b.Used {
		b.Used[i] = b.Marked[i]&b.Used[i] | b.Fresh[i]
	}
	if b.Small {
		s.Sweep.countSmall(b)
	} else {
		s.sweepLarge(b)
	}
	if b.Marked, b.Fresh, b.MarkedBytes = (LineSet{}), (LineSet{}), 0; b.Small {
		s.Refile(b)
	}
}

func (s *Sweep) countSmall(b *Block) {
	used, fresh := b.Used.Bytes(), b.Fresh.Bytes()
	if used == 0 {
		return
	}
	s.Survived, s.Floating, s.Kept = s.Survived+used, s.Floating+fresh, s.Kept+pages.BlockSize
	live := min(uint64(b.MarkedBytes)+fresh, used)
	if eighths := live * 8 / pages.BlockSize; eighths < SparseEighths && len(s.Sparse[eighths]) < MostSparse && !s.KeepAll && !b.Shared {
		s.Sparse[eighths] = append(s.Sparse[eighths], Sparse{b, uint32(used - live)})
	}
}

func (s *Space) sweepLarge(b *Block) {
	for taken := range b.LargeIn {
		switch bytes := uint64(taken.Bytes()); {
		case !b.Used.Has(taken.Start):
			s.PutLarge(taken)
		case b.Fresh.Has(taken.Start):
			s.Sweep.Floating += bytes
			fallthrough
		default:
			s.Sweep.Survived += bytes
			s.Sweep.Kept += bytes
		}
	}
}

// Unmarked reports whether addr is in an object older than the cycle, and the marker has yet to keep its space.
func (t Table) Unmarked(addr object.Addr) bool {
	b := t.At(addr)
	if !b.Small {
		if addr = object.Addr(b.Large(addr)); addr == 0 {
			return true
		}
		b = t.At(addr)
	}
	return b.Used.Has(addr) && !b.Marked.Has(addr)
}

// Keeps reports whether the sweep that is about to start will leave an object alone.
func (s *Space) Keeps(r object.Ref, bytes uint64, black bool) bool {
	b := s.Blocks.At(object.Addr(r))
	var needed LineSet
	needed.AddObject(r, bytes)
	lines := &b.Fresh
	if black {
		lines = &b.Marked
	}
	for i := range needed {
		if needed[i]&^lines[i] != 0 {
			return false
		}
	}
	return true
}

// Recount makes the last sweep's totals those of the heap as it is, after every object has been given a new place.
func (s *Space) Recount() {
	s.Sweep = Sweep{number: s.Sweep.number, Kept: s.pool.Size(), Survived: s.pool.Size()}
	for _, b := range s.Blocks {
		if b != nil && b.Small {
			s.Sweep.Survived -= pages.BlockSize - b.Used.Bytes()
		}
	}
}
