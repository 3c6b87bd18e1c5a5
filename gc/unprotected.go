package gc

import (
	"iter"
	"slices"
)

// An unprotected object is written with plain stores, so no barrier tells the
// collector when it changes. Instead it is never out of sight:
//
//   - Each minor collection reads every mature one, as it does the roots.
//   - The pause that ends marking reads every one that is to survive.
//
// That is enough for a barrier that looks at new values. One that looks at old
// values has lost its snapshot, and must look at new ones too; see SATB.

type unprotectedSet struct{ mature, young []Ref }

var errTooManyUnprotected = corruptf("there are more unprotected objects than the heap can hold; the guest has overwritten object headers")

// Unprotect lets the guest write an object's references with plain stores, for
// the rest of its life.
func (m *Mutator) Unprotect(object Ref) error {
	h := m.heap
	if err := h.begin(); err != nil {
		return err
	}
	if _, err := h.checkObject("unprotect", object); err != nil {
		return err
	}
	if *h.mem.flags(object)&flagUnprotected != 0 {
		return nil
	}
	// The cycle in progress may be counting on what the object holds now.
	for slot := range h.slotsOf(object) {
		m.keep(h.mem.load(slot))
	}
	h.endPause()
	return h.addUnprotected(object)
}

func (h *Heap) addUnprotected(object Ref) error {
	u := &h.unprotected
	if uint64(len(u.mature)+len(u.young)) > h.space.size()/minObject {
		return h.fail(errTooManyUnprotected)
	}
	*h.mem.flags(object) |= flagUnprotected
	if h.isYoung(Addr(object)) {
		u.young = append(u.young, object)
	} else {
		u.mature = append(u.mature, object)
	}
	return nil
}

// followMoves brings the set up to date once a minor collection has traced.
func (u *unprotectedSet) followMoves(c *minor) {
	young := u.young
	u.young = u.young[:0]
	for _, r := range young {
		if !c.survives(r) {
			continue
		}
		if to, stays := c.forward(r); stays {
			u.young = append(u.young, to)
		} else {
			u.mature = append(u.mature, to)
		}
	}
}

// unprotectedSlots yields the reference slots of the listed objects. A guest that
// wipes flags can have one large object listed a million times, so it ends the heap
// rather than read more than the heap can hold.
func (h *Heap) unprotectedSlots(list []Ref, wanted func(Ref) bool) iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		var bytes uint64
		for _, r := range list {
			if !wanted(r) {
				continue
			}
			if bytes += uint64(h.headerOrEmpty(r).size); bytes > h.space.size() {
				_ = h.fail(errTooManyUnprotected)
				return
			}
			for slot := range h.slotsOf(r) {
				if !yield(slot) {
					return
				}
			}
		}
	}
}

// rescanUnprotected shades what the black ones hold now. The guest is stopped, so
// any that is scanned later in the same pause is up to date as well.
func (h *Heap) rescanUnprotected(k *Marker) {
	for _, list := range [][]Ref{h.unprotected.mature, h.unprotected.young} {
		for slot := range h.unprotectedSlots(list, func(r Ref) bool { return k.Colour(r) == Black }) {
			k.Shade(h.mem.load(slot))
		}
	}
}

func (u *unprotectedSet) dropWhite(k *Marker) {
	u.mature = slices.DeleteFunc(u.mature, func(r Ref) bool { return k.Colour(r) == White })
}
