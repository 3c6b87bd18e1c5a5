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
	// Holder is the object before this one on a shortest path from a root, or 0.
	Holder Ref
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
	visit := func(r, holder Ref) {
		if h.conservative {
			r = h.findIndexed(r)
		}
		if !h.inHeap(r) || seen.has(granule(r)) {
			return
		}
		if hdr, ok := readHeader(h.mem, h.layouts.byIndex, h.space.pages.blocks.at(Addr(r)), r); ok {
			seen.set(granule(r), granule(r)+1)
			objects = append(objects, Object{r, hdr.layout.name, h.mem.allocatedSize(r, hdr.size), holder})
		}
	}
	h.indexAll()
	for _, r := range h.everyRoot() {
		visit(r, 0)
	}
	for i := 0; i < len(objects); i++ {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		r := objects[i].Ref
		for slot := range h.everySlot(r) {
			visit(h.mem.load(slot), r)
		}
	}
	return objects, nil
}

// everyRoot yields what each root holds, with its address or 0. Collections have quicker ways.
func (h *Heap) everyRoot() iter.Seq2[Slot, Ref] {
	slots, words := slices.Clone(h.roots.items), slices.Clone(h.pins.items)
	for _, handle := range h.handles.items {
		words = append(words, handle.Ref())
	}
	for _, f := range h.finalizers.records {
		words = append(words, f.object, f.data)
	}
	ranges := slices.Concat(h.static, h.stacks())
	for _, m := range h.mutators {
		for _, r := range m.own.from(0) {
			ranges = append(ranges, r)
		}
		for f := m.fiber; f != nil; f = f.resumer {
			words = append(words, f.object)
		}
	}
	return func(yield func(Slot, Ref) bool) {
		more := true
		for _, r := range words {
			more = more && yield(0, r)
		}
		for _, slot := range slots {
			more = more && yield(slot, h.mem.load(slot))
		}
		for _, r := range ranges {
			for addr := r.Start; addr < r.End && more; addr += wordSize {
				more = yield(Slot(addr), h.mem.load(Slot(addr)))
			}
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
