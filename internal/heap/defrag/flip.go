package defrag

import (
	"cmp"

	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/immix"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
	"github.com/wasmgc/wasmgc/internal/heap/roots"
	"github.com/wasmgc/wasmgc/internal/heap/worklist"
)

// These are the two pauses of a concurrent evacuation. In the first, nothing may be young: a copy is made
// with no write barrier, so an original must hold nothing that a minor collection would move. The guest holds the addresses of
// pinned objects, so their blocks are left whole. It cannot pin an original later.

// This does not compile if the contract and the heap disagree.
var _ [0]int = [contract.EmptyingSpan - pages.BlockSize]int{}

// Flip starts to empty the blocks that are left, as far as there is room for their objects, and updates all that the
// guest reads with no barrier. The world must be stopped. After an error the heap must not be used.
func (e *Evacuation) Flip(table []byte) (*Concurrent, error) {
	s := e.services
	c := &Concurrent{e: e, leaving: make([]*chosen, len(e.space.Blocks)), table: table, untold: untold{verified: s.Verifier != nil}}
	for _, r := range s.Pins.Items {
		if b := e.of(r); b != nil {
			e.drop(b)
		}
	}
	for len(e.pending) > 0 {
		b := worklist.Pop(&e.pending)
		if e.done, b.staying = append(e.done, b), b.Used; *e.byNumber.at(b.Block) != nil && !b.isPopular() && c.to.add(e, b.live) {
			c.admit(b)
		}
	}
	e.space.Leave(&e.allocator)
	c.mem, c.layouts = s.Pool.Mem, s.Pool.Layouts.ByIndex
	if s.Verifier != nil {
		s.Verifier.Follow = c.Follow
	}
	return c, c.Alone(func() {
		s.Update(c.forward)
		err := roots.ScanEach(s.Pool, s.Unprotected.Mature, nil, func(words object.Part) {
			for slot := range words.Slots() {
				c.heal(slot)
			}
		})
		c.err = cmp.Or(c.err, err)
	})
}

func (c *Concurrent) admit(b *chosen) {
	number := b.Base / pages.BlockSize
	c.leaving[number], c.table[number], b.staying = b, 1, immix.LineSet{}
	c.end, c.room, c.total = max(c.end, b.Base+pages.BlockSize), c.room+pages.BlockSize, c.total+b.cost()
	for _, list := range []slotList{b.seen, b.mature} {
		if len(list) > 0 {
			c.noted = append(c.noted, list)
		}
	}
}

// Finish follows the last step, with the world stopped and no allocator in a block. [Evacuation.End] comes next.
func (c *Concurrent) Finish() {
	c.Stop()
	v := c.e.services.Verifier
	for number, b := range c.leaving {
		if b == nil {
			continue
		}
		if c.table[number] = 0; v != nil {
			v.Vacate(object.At(b.Base, pages.BlockSize), func(r object.Ref) bool { return *c.mem.Mark(r) == object.Kept })
		}
	}
	for _, r := range c.stayers {
		*c.mem.Mark(r) = c.e.black
	}
	if c.to.giveBack(c.e.space); v != nil {
		v.Follow = nil
	}
	c.leaving = nil // the records will be used again
}
