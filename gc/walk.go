package gc

import (
	"context"
	"iter"
	"slices"
)

// Object describes an object that a walk has found.
type Object struct {
	Ref    Ref
	Layout string
	// Size is that of the payload.
	Size uint32
	// Holder is the object before this one on a shortest path from a root, or 0. Slot is the word
	// in that object or its stack, or the root, that refers to this one; it is 0 if the host does.
	Holder Ref
	Slot   Slot
	// RootKind says what holds the object if no other object does: "root", "frame", "static data",
	// "stack", "pin", "handle", "finalizer" or "running fiber". It is "inner pointer" for a conservative
	// root that points into the middle; such a root holds only what no other reaches.
	RootKind string
	// Sample is nil unless [Config.Sampler] was called for the object.
	Sample *Sample
}

// A rootPlace is a kind of root, and its address or 0.
type rootPlace struct {
	kind string
	slot Slot
}

// Walk returns every object that the roots reach, nearest first. It may be called from any
// goroutine. It waits for each thread to call the host, park or return, and holds them meanwhile.
//
// A weak object counts as holding its key. An object that only a running function's locals hold
// is left out, and so is one whose header has been overwritten.
func (h *Heap) Walk(ctx context.Context) (objects []Object, err error) {
	h.world.acquire()
	defer h.world.lock.Unlock()
	if holdErr := h.hold(ctx, nil, func() { objects, err = h.walk(ctx) }); holdErr != nil {
		return nil, holdErr
	}
	return objects, err
}

func (h *Heap) walk(ctx context.Context) (objects []Object, err error) {
	seen := bitmap{}.grown(uint32(len(h.mem) / objectAlign))
	visit := func(r, holder Ref, from rootPlace) {
		if h.conservative {
			r = h.findIndexed(r)
		}
		if !h.inHeap(r) || seen.has(granule(r)) {
			return
		}
		if hdr, ok := readHeader(h.mem, h.layouts.byIndex, h.space.pages.blocks.at(Addr(r)), r); ok {
			seen.set(granule(r), granule(r)+1)
			objects = append(objects, Object{r, hdr.layout.name, h.mem.allocatedSize(r, hdr.size), holder, from.slot, from.kind, h.samples.of(r)})
		}
	}
	h.indexAll()
	// A conservative root that points far into an object is likely to be a number, and goes last.
	next := 0
	for _, doubtful := range []bool{false, true} {
		for place, r := range h.everyRoot() {
			if inside := h.conservative && (r%wordSize != 0 || r-h.findIndexed(r) > objectAlign); inside == doubtful {
				if doubtful {
					place.kind = "inner pointer"
				}
				visit(r, 0, place)
			}
		}
		for ; next < len(objects); next++ {
			if ctx.Err() != nil {
				return nil, context.Cause(ctx)
			}
			r := objects[next].Ref
			for slot := range h.everySlot(r) {
				visit(h.mem.load(slot), r, rootPlace{slot: slot})
			}
		}
	}
	return objects, nil
}

// everyRoot yields what each root holds. Collections have quicker ways.
func (h *Heap) everyRoot() iter.Seq2[rootPlace, Ref] {
	return func(yield func(rootPlace, Ref) bool) {
		more := true
		held := func(kind string, list ...Ref) {
			for _, r := range list {
				more = more && yield(rootPlace{kind, 0}, r)
			}
		}
		in := func(kind string, list ...extent) {
			for _, r := range list {
				for slot := Slot(r.Start); slot < Slot(r.End) && more; slot += wordSize {
					more = yield(rootPlace{kind, slot}, h.mem.load(slot))
				}
			}
		}
		for _, slot := range h.roots.items {
			in("root", extent{Addr(slot), Addr(slot) + wordSize})
		}
		in("static data", h.static...)
		held("pin", h.pins.items...)
		for _, handle := range h.handles.items {
			held("handle", handle.Ref())
		}
		for _, m := range h.mutators {
			for _, r := range m.own.from(0) {
				in("frame", r)
			}
			for f := m.fiber; f != nil; f = f.resumer {
				held("running fiber", f.object)
			}
		}
		in("stack", h.stacks()...)
		for _, f := range h.finalizers.records {
			held("finalizer", f.object, f.data)
		}
	}
}

// everySlot yields the slots of an object, and for a fiber those of its stack.
func (h *Heap) everySlot(r Ref) iter.Seq[Slot] {
	f := h.fibers.at(r)
	if f == nil {
		return h.slotsOf(r)
	}
	return slices.Values(slices.AppendSeq([]Slot{Slot(r)}, f.stack.slots()))
}
