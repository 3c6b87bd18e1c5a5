package nursery

import (
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/immix"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// In-line code learns of the young generation from a byte for each block. Those are in the guest's memory, so the host uses them only
// to rule a word out. A guest that overwrites them loses its own objects, as it would by skipping the barrier.
//
// A block that has only young objects stays so until the next collection, since no other allocator is given it.

// This does not compile if the contract and the heap disagree.
var _ [0]int = [contract.YoungHintSpan - pages.BlockSize]int{}

// Hints is the table that [contract.FastPath] describes.
type Hints struct {
	// table is nil until there can be objects.
	table []byte
	// run is the latest blocks in a row that have only young objects.
	run object.Region
}

func (h *Hints) of(addr object.Addr) *byte {
	return &h.table[int(addr/pages.BlockSize)&(len(h.table)-1)]
}

// Start takes the table. A snapshot may have left hints in it, for objects that are mature in the child. The rest is not
// written, so that its pages stay shared.
func (h *Hints) Start(table []byte, blocks immix.Table) {
	h.table = table
	for _, b := range blocks {
		if b != nil && *h.of(b.Base) != 0 {
			*h.of(b.Base) = 0
		}
	}
}

// MayHold reports whether r may be young.
func (h *Hints) MayHold(r object.Ref) bool { return h.table != nil && *h.of(object.Addr(r)) != 0 }

// Around returns a region of young objects that includes a thread's buffer.
func (h *Hints) Around(buffer object.Region) object.Region {
	if h.run.Contains(buffer.Start) {
		return h.run
	}
	return buffer
}

func (h *Hints) set(b *immix.Block, allYoung bool) {
	if *h.of(b.Base) = contract.SomeYoung; !allYoung {
		return
	}
	switch *h.of(b.Base) = contract.AllYoung; {
	case b.Base == h.run.End:
		h.run.End += pages.BlockSize
	case !h.run.Contains(b.Base):
		h.run = object.At(b.Base, pages.BlockSize)
	}
}

func (h *Hints) clear(blocks []*immix.Block) {
	for _, b := range blocks {
		*h.of(b.Base) = 0
	}
	h.run = object.Region{}
}
