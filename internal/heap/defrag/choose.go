package defrag

import (
	"github.com/wasmgc/wasmgc/internal/heap/immix"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// A block's holes are no waste while the guest fills them. So blocks are chosen as a cycle starts, from those
// that the guest has had a whole cycle to fill, and only if to empty them would free a good part of the heap.

const (
	// mostBlocks bounds the time that choosing adds to the first pause, and mostLooks the blocks that it considers.
	mostBlocks, mostLooks = 2 << 10, immix.MostSparse
	// A heap must have this many bytes to gain, and this many for each reference outside it, since every pause reads them all.
	leastGain, gainForReference = 256 << 10, 64
)

// A Need is what the choice depends on.
type Need struct {
	// Size and Limit are the heap's.
	Size, Limit uint64
	// References counts those outside the heap.
	References uint64
}

// Choose returns the blocks that are worth emptying, or nil if the heap is not fragmented.
func (c *Chooser) Choose(space *immix.Space, need Need) *Set {
	// Blocks that are fuller cost more to empty, for less. They are taken only near the limit.
	eighths, wanted := 3, need.Size/16
	if need.Size > need.Limit/4*3 {
		eighths, wanted = immix.SparseEighths, need.Size/64
	}
	fullest := uint32(eighths) * pages.BlockSize / 8
	var blocks []*immix.Block
	var gain, looks uint64
	for _, list := range space.Sweep.Sparse[:eighths] {
		for i := 0; i < len(list) && len(blocks) < mostBlocks && looks < mostLooks; i, looks = i+1, looks+1 {
			if live := list[i].Live(); live <= fullest {
				blocks, gain = append(blocks, list[i].Block), gain+uint64(pages.BlockSize-live)
			}
		}
	}
	if gain < max(min(wanted, mostBlocks*pages.BlockSize/8), min(leastGain, need.Limit/16), gainForReference*need.References) {
		return nil
	}
	return c.newSet(space, blocks, fullest)
}

// ChooseAny returns the small blocks that are wanted, however full, or nil. It is for stress and for tests.
func (c *Chooser) ChooseAny(space *immix.Space, wanted func(number int) bool) *Set {
	var blocks []*immix.Block
	for i, b := range space.Blocks {
		if b != nil && b.Small && !b.Shared && wanted(i) {
			blocks = append(blocks, b)
		}
	}
	return c.newSet(space, blocks, pages.BlockSize)
}
