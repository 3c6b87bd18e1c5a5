// Package nursery is the default collector's young generation.
//
// The young generation is a set of lines, wherever they are. Small objects are
// born there. One that survives a minor collection is aged, and one that survives
// a second is promoted. The copying and sticky generations are the same code, and
// differ in whether a survivor is moved; see survivor.go.
//
// Two invariants tie it to the rest:
//
//   - Each slot of a mature object that holds a young reference is in the
//     remembered set, in a log that has yet to be read, or in an unprotected object.
//   - No young line is in a block's used set, and both pauses of a cycle promote
//     everything. So to the marker, young objects are just objects newer than the
//     cycle. It never sees one, and minor collections need not wait for it.
package nursery

import (
	"github.com/wasmgc/wasmgc/internal/heap/cards"
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/immix"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pace"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
	"github.com/wasmgc/wasmgc/internal/heap/service"
	"github.com/wasmgc/wasmgc/internal/heap/worklist"
	"github.com/wasmgc/wasmgc/internal/heap/world"
)

// Nursery is the young generation of one heap.
type Nursery struct {
	// Enabled says that objects are born young.
	Enabled bool
	Sizing
	Hints Hints
	Remembered
	// Chosen, unless it is nil, has the mature blocks that are to be emptied, and needs to know of the survivors' slots.
	Chosen *defrag.Set

	copying bool
	blocks  []*immix.Block
	spare   []*immix.YoungLines
	// tenure says that the next collection promotes all its survivors, since so
	// many survived the last that they are probably here to stay.
	tenure bool
	minor  minor

	services *service.Set
	world    *world.World
	space    *immix.Space
	cards    *cards.Table
	pacer    *pace.Pacer
}

// New returns an empty generation in space. table is nil unless the guest is conservative.
func New(s *service.Set, space *immix.Space, table *cards.Table, pacer *pace.Pacer, copying bool, sizing Sizing) *Nursery {
	return &Nursery{Sizing: sizing, Remembered: Remembered{tidyAt: MinRemembered}, copying: copying, services: s, world: s.World, space: space, cards: table, pacer: pacer}
}

// Blocks counts those that have young lines, or an allocator that is about to fill some.
func (y *Nursery) Blocks() int { return len(y.blocks) }

// TenureNext has the next collection promote all its survivors.
func (y *Nursery) TenureNext() { y.tenure = true }

// BufferLimit leaves a call between two minor collections, for other work.
func (y *Nursery) BufferLimit() uint32 {
	if y.Enabled && y.Size < 2*pages.BlockSize {
		return pages.BlockSize / 2
	}
	return pages.BlockSize
}

// TakeHole is [immix.Space.TakeHole] for young objects.
func (y *Nursery) TakeHole(a *immix.Allocator, bytes uint32) (object.Region, bool) {
	hole, ok := y.space.TakeHole(a, bytes, y.copying)
	if ok {
		y.adopt(a.Block)
	}
	return hole, ok
}

// Fill records a buffer of new objects in b.
func (y *Nursery) Fill(b *immix.Block, filled object.Region) {
	b.Young.Lines.Add(filled.Start, filled.Bytes())
	y.Filled += immix.LineBytes(filled)
}

// adopt makes b a block that can have young lines.
func (y *Nursery) adopt(b *immix.Block) {
	if b.Young == nil {
		if len(y.spare) == 0 {
			y.spare = append(y.spare, new(immix.YoungLines))
		}
		b.Young, y.blocks = worklist.Pop(&y.spare), append(y.blocks, b)
	}
	// Where survivors stay in place, mature objects may be given the holes beside young ones.
	y.Hints.set(b, y.copying && !b.HasMature())
}

// IsYoung reports whether addr is in a young object.
func (y *Nursery) IsYoung(addr object.Addr) bool {
	b := y.space.Blocks.At(addr)
	return b != nil && b.Young != nil && (b.Young.Lines.Has(addr) || y.world.InBuffer(addr))
}

func (y *Nursery) isYoungRef(r object.Ref) bool { return !r.Tagged() && y.IsYoung(object.Addr(r)) }
