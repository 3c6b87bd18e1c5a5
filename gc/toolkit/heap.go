package toolkit

import "github.com/wasmgc/wasmgc/internal/heap/checked"

// Heap is a collector's view of one heap. Its methods may be called only from [Plan.New] and the collector's
// own methods, on the same goroutine. Those that take a visitor, and Move, may be called only during Collect.
type Heap checked.Heap

func (h *Heap) checked() *checked.Heap { return (*checked.Heap)(h) }

// TakePages returns enough pages in a row for the given bytes, at the lowest address that it can. It
// returns false if the heap would pass its limit.
func (h *Heap) TakePages(bytes uint32) (Region, bool) { return h.checked().TakePages(bytes) }

// ReleasePages gives back the whole pages that lie within r, and so frees any object there. All of r must
// be in pages that have been taken. It need not be a result of TakePages, and may be empty.
func (h *Heap) ReleasePages(r Region) { h.checked().ReleasePages(r) }

// Pages returns the pages that have been taken, by address, with neighbours joined into one region.
func (h *Heap) Pages() []Region { return h.checked().Pages() }

// Size returns the bytes of the pages that have been taken.
func (h *Heap) Size() uint64 { return h.checked().Size() }

// Limit returns the most that Size can be: gc.Config.MaxHeap or FixedHeap, or what the memory has room for.
// The guest may set a lower one as it runs.
func (h *Heap) Limit() uint64 { return h.checked().Limit() }

// Budget returns what the heap's Sizer gave after the last collection: by default, about what the last trace found
// alive and at least 4 MiB. Collect is called once the guest has allocated that much. A collector that works on part
// of the heap can take it as how much more to keep before it traces again.
func (h *Heap) Budget() uint64 { return h.checked().Budget() }

// Extent returns the bytes that an object takes, with its 8-byte header and padding: 16 at least. The next object in a filled
// region starts at the end. The object may be dead, but not moved away.
func (h *Heap) Extent(r Ref) Region { return h.checked().Extent(r) }

// CanMove reports whether an object may be moved now. One that is pinned may not, and nor may a few that have been hashed.
func (h *Heap) CanMove(r Ref) bool { return h.checked().CanMove(r) }

// BytesIfMoved returns the room that Move needs. That is 8 more than the object takes now, if it has been hashed.
func (h *Heap) BytesIfMoved(r Ref) uint32 { return h.checked().BytesIfMoved(r) }

// Move copies an object so that its bytes begin at start, and returns the copy. The two may overlap. If the
// object begins there already, Move does nothing. No reference to it is changed: that is for visitors to do.
func (h *Heap) Move(r Ref, start Addr) Ref { return h.checked().Move(r, start) }

// Forwarded returns the copy that Move has made of r, or 0 if it has made none. The address is kept in
// the old header, so it is good only until something is moved over that.
func (h *Heap) Forwarded(r Ref) Ref { return h.checked().Forwarded(r) }

// A Visitor is given a reference to an object, and returns where that object is now or is about to be. The word
// that held the reference gets the result. Null, tagged integers and addresses outside the heap are never visited.
type Visitor = func(Ref) Ref

// Scan visits the references in an object. If the object has been moved, pass the copy.
//
// During Trace it holds back those of a weak object, which Trace visits when it should. At other times it visits
// them like any others, and leaves out those of an unprotected object, which Roots has.
func (h *Heap) Scan(r Ref, visit Visitor) { h.checked().Scan(r, visit) }

// ScanSlot visits the reference, if there is one, that is now in the slot of a recorded store. It does so each time that it
// is called, so a slot that was recorded twice may show the visitor an object at its new address.
func (h *Heap) ScanSlot(slot Slot, visit Visitor) { h.checked().ScanSlot(slot, visit) }

// Roots visits each reference that Scan and Record do not cover: those in roots, pins, handles, every stack and
// every unprotected object, and one for each object that has a finalizer, owns a value, is a fiber or is unprotected.
// So Roots, with Scan of each object, visits every reference there is, once.
//
// One use is a collection of part of the heap, whose visitor returns any object outside that part as it is. Such a
// collection clears no weak object and readies no finalizer. The other is to update references after Trace, before
// objects are moved over one another. Roots cannot be called during Trace.
func (h *Heap) Roots(visit Visitor) { h.checked().Roots(visit) }

// A Tracer is a collector's part in [Heap.Trace]. Visit and Survivor are given the addresses that objects had before it.
type Tracer struct {
	// Visit keeps an object. The first time that it meets each one, it marks or moves it, and puts it on a work list.
	Visit Visitor
	// Drain empties the work list. It calls Scan once for each object, even one with no references, and passes Visit.
	// It is called many times, and should be quick when there is nothing to do.
	Drain func()
	// Survivor returns where an object is now if Visit has met it, and otherwise 0.
	Survivor func(Ref) Ref
}

// Trace finds all that is alive. It visits the roots and has the tracer scan what they reach. It then clears weak
// objects, readies finalizers, visits what those bring back, and drops the records of what is dead.
//
// Afterwards each reference, in the heap or outside it, is to a survivor where it is now. The space of any other
// object, and the old space of one that was moved, may be used again.
func (h *Heap) Trace(t Tracer) { h.checked().Trace(checked.Tracer(t)) }
