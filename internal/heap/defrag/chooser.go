package defrag

import (
	"slices"

	"github.com/wasmgc/wasmgc/internal/heap/immix"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// A large heap's set takes most of a MiB, and to touch that much new memory can take milliseconds. So each set
// is made in the memory of the last, and any more that it may need is added in small pieces, during the sweep before.

// A Chooser makes one set after another.
type Chooser struct {
	byNumber index
	// The first inUse of the records are the last set's.
	records []*chosen
	inUse   int
}

// An index finds a block's record by the block's number.
type index []*[indexPiece]*chosen

const indexPiece = 512

func (x index) at(b *immix.Block) **chosen {
	n := b.Base / pages.BlockSize
	return &x[n/indexPiece][n%indexPiece]
}

// Prepare follows a step of the sweep. It does not disturb a set that is in use.
func (c *Chooser) Prepare(space *immix.Space) {
	sparse := 0
	for _, list := range space.Sweep.Sparse {
		sparse += len(list)
	}
	if sparse > 0 {
		c.grow(min(len(c.byNumber)*indexPiece+1, len(space.Blocks)), min(sparse, mostBlocks))
	}
}

func (c *Chooser) grow(numbers, records int) {
	for len(c.byNumber)*indexPiece < numbers {
		c.byNumber = append(c.byNumber, new([indexPiece]*chosen))
	}
	for len(c.records) < records {
		c.records = append(c.records, new(chosen))
	}
}

// Forget ends the last set, and lets go of its lists of slots.
func (c *Chooser) Forget() {
	for _, record := range c.records[:c.inUse] {
		*c.byNumber.at(record.Block) = nil
		*record = chosen{}
	}
	c.inUse = 0
}

func (c *Chooser) newSet(space *immix.Space, blocks []*immix.Block, fullest uint32) *Set {
	if c.Forget(); len(blocks) == 0 {
		return nil
	}
	c.grow(len(space.Blocks), len(blocks))
	c.inUse = len(blocks)
	s := &Set{space: space, byNumber: c.byNumber, pending: slices.Clone(c.records[:c.inUse]), fullest: fullest}
	for i, b := range blocks {
		record := s.pending[len(blocks)-1-i]
		record.Block, *s.byNumber.at(b) = b, record
	}
	return s
}
