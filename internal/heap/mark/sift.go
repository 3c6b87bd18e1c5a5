package mark

import (
	"github.com/wasmgc/wasmgc/internal/heap/immix"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// Dijkstra's barrier does nothing for a value that is not white, and that is nearly all of them. The mutator has just
// had those objects in its cache, and to send them to another core would take them away. So it looks at their marks itself,
// without a turn.
//
// The marker may be writing a mark, and either value will do. Under this barrier a mark goes only from white to
// grey to black, and whoever has made it grey has the object on a work list. A stale white only keeps a store.

// A sieve is what that needs of a cycle. Only the mutator uses it.
type sieve struct {
	// mem is nil unless the barrier is Dijkstra's. The marks of objects below start mean nothing; see shared.go.
	mem    object.View
	blocks immix.Table
	start  object.Addr
	black  object.Mark
}

// Sift drops the stores that the barrier is sure to ignore.
func (g *Sharing) Sift(batch []object.Write) []object.Write {
	s := g.marker.sieve
	if s.mem == nil {
		return batch
	}
	kept := batch[:0]
	for _, w := range batch {
		if s.blocks.Predates(w.New) && (object.Addr(w.New) < s.start || s.mem.PeekMark(w.New)|object.Scanned != s.black) {
			kept = append(kept, w)
		}
	}
	return kept
}
