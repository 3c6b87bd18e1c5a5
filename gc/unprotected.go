package gc

import "slices"

// An unprotected object is written with plain stores, so no barrier tells the
// collector when it changes. Instead it is never out of sight:
//
//   - Each minor collection reads every mature one, as it does the roots.
//   - The pause that ends marking reads every one that is to survive.
//
// That is enough for a barrier that looks at new values. One that looks at old
// values has lost its snapshot, and must look at new ones too; see SATB.

type unprotectedSet struct{ mature, young []Ref }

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
		return h.fail(corruptf("there are more unprotected objects than the heap can hold; the guest has overwritten object headers"))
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
		if m := *c.mem.mark(r); m != markMoved && m != markKept {
			continue
		}
		if to, stays := c.forward(r); stays {
			u.young = append(u.young, to)
		} else {
			u.mature = append(u.mature, to)
		}
	}
}

// rescanUnprotected shades what the black ones hold now. The guest is stopped, so
// any that is scanned later in the same pause is up to date as well.
func (h *Heap) rescanUnprotected(k *Marker) {
	for _, list := range [][]Ref{h.unprotected.mature, h.unprotected.young} {
		for _, r := range list {
			if k.Colour(r) == Black {
				for slot := range h.slotsOf(r) {
					k.Shade(h.mem.load(slot))
				}
			}
		}
	}
}

func (u *unprotectedSet) dropWhite(k *Marker) {
	u.mature = slices.DeleteFunc(u.mature, func(r Ref) bool { return k.Colour(r) == White })
}
