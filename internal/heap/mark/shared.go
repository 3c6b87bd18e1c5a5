package mark

import (
	"github.com/wasmgc/wasmgc/internal/heap/bitmap"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// A mark in a header would make the child of a snapshot copy that page. So an object in a shared block
// has one bit beside the heap instead, which says that it has been reached. Its header is never written, and
// the mark there means nothing.
//
// Such an object counts as black from then on, though it may be waiting to be scanned. That is sound: a barrier, or
// a pause that reads black objects again, only does more for a black holder than for a grey one.
//
// The bits of a block are in words of their own, so the lock that a worker takes to claim an object covers them.

// Share says that there are shared blocks below end, unless that is 0. It follows Begin.
func (k *Turn) Share(end object.Addr) {
	if k.sieve.start = end; end != 0 {
		k.reached = bitmap.Set(nil).Grown(uint32(end / object.MinBytes))
	}
}

// isShared takes an object that is older than the cycle.
func (k *Marker) isShared(r object.Ref) bool {
	return k.reached != nil && k.blocks[r/pages.BlockSize].Shared
}

func (k *Marker) hasReached(r object.Ref) bool { return k.reached.Has(uint32(r / object.MinBytes)) }

// pushAny is push for an object that may be shared.
func (k *Marker) pushAny(objects []object.Ref, r object.Ref) []object.Ref {
	switch {
	case !k.isShared(r):
		return k.push(objects, r)
	case k.hasReached(r):
	case len(k.waiting) > 0 && k.waiting[r] != nil:
		k.unusual = append(k.unusual, r)
	default:
		return k.reach(objects, r)
	}
	return objects
}

func (k *Marker) reach(objects []object.Ref, r object.Ref) []object.Ref {
	bit := r / object.MinBytes
	k.reached[bit/64] |= 1 << (bit % 64)
	return append(objects, r)
}
