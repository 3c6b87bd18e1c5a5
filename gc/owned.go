package gc

import (
	"context"

	"github.com/wasmgc/wasmgc/abi"
)

// An object can own a Go value. The record is in the host's memory, under the
// object's address, so a guest cannot forge one. It does not keep the object alive,
// and is dropped in the pause that finds the object dead, before the address can
// mean anything else. That is after finalizers have had their chance to bring the
// object back. The value's release function is called once the pause is over.
//
// As with finalizers, mature records are scanned in slices, and one made behind the
// scan has its object shaded.

type owner struct {
	object  Ref
	value   any
	release func()
	// dropped, unless it is nil, is called in the pause.
	dropped func()
	// position is the record's place in ownerTable.mature, if it is there.
	position int
}

type ownerTable struct {
	byObject      map[Ref]*owner
	young, mature []*owner
	// During marking, unscanned counts down through the mature records that the
	// cycle began with, and suspects has those whose objects were white.
	unscanned int
	suspects  []*owner
	// dead has the records whose release functions are due.
	dead []*owner
}

// Own makes the object of a handle the owner of value. release, unless it is nil, is
// called once: after a collection has found the object dead, or by [Heap.Close]. It
// must not use the heap. If Own fails, release is never called. Own may collect.
func (m *Mutator) Own(ctx context.Context, object *Handle, value any, release func()) error {
	h := m.heap
	if err := h.begin(); err != nil {
		return err
	}
	t, limit := &h.owners, h.config.Limits.Owned
	if t.count() >= limit {
		if err := m.Collect(ctx, abi.CollectFull); err != nil {
			return err
		}
	}
	r := object.Ref()
	switch _, err := h.checkObject("own", r); {
	case err != nil:
		return err
	case t.byObject[r] != nil:
		return invalidf("own: the object at %#x owns a value already", r)
	case t.count() >= limit:
		return &LimitError{"Owned", limit, "own", "keep fewer of the objects that own Go values reachable"}
	}
	t.add(&owner{object: r, value: value, release: release}, h.isYoung(Addr(r)))
	m.keep(r)
	h.endPause()
	return nil
}

// Owned returns the value that an object owns. Any word may be passed.
func (m *Mutator) Owned(object Ref) (any, error) {
	if err := m.heap.begin(); err != nil {
		return nil, err
	}
	o := m.heap.owners.byObject[object]
	if o == nil {
		return nil, invalidf("%#x is not an object that owns a Go value", object)
	}
	return o.value, nil
}

// ownerTables returns every table whose records follow their objects in this way.
func (h *Heap) ownerTables() [3]*ownerTable {
	return [...]*ownerTable{&h.owners, &h.fibers.ownerTable, &h.samples.ownerTable}
}

func (t *ownerTable) count() int { return len(t.young) + len(t.mature) }

func (t *ownerTable) add(o *owner, young bool) {
	if t.byObject == nil {
		t.byObject = map[Ref]*owner{}
	}
	if t.byObject[o.object] = o; young {
		t.young = append(t.young, o)
	} else {
		o.position, t.mature = len(t.mature), append(t.mature, o)
	}
}

// followMoves brings the table up to date once a minor collection has traced.
func (t *ownerTable) followMoves(c *minor) {
	young := t.young
	t.young = t.young[:0]
	for _, o := range young {
		delete(t.byObject, o.object)
		if !c.survives(o.object) {
			t.drop(o)
			continue
		}
		var stays bool
		o.object, stays = c.forward(o.object)
		t.add(o, stays)
	}
	clear(young[len(t.young):])
}

func (t *ownerTable) startScan() { t.unscanned, t.suspects = len(t.mature), nil }

// scanSome scans the next slice of the table, and reports whether that was the last.
func (t *ownerTable) scanSome(k *Marker) bool {
	for end := max(0, t.unscanned-tableSlice); t.unscanned > end; t.unscanned-- {
		if o := t.mature[t.unscanned-1]; k.Colour(o.object) == White {
			t.suspects = append(t.suspects, o)
		}
	}
	return t.unscanned == 0
}

// dropWhite ends the records of the objects that are about to be freed.
func (t *ownerTable) dropWhite(k *Marker) {
	for _, o := range t.suspects {
		if k.Colour(o.object) == White {
			last := len(t.mature) - 1
			t.mature[last].position = o.position
			t.mature[o.position] = t.mature[last]
			t.mature[last], t.mature = nil, t.mature[:last]
			delete(t.byObject, o.object)
			t.drop(o)
		}
	}
	t.suspects = nil
}

// dropAll ends every record.
func (t *ownerTable) dropAll() {
	*t = ownerTable{dead: append(append(t.dead, t.young...), t.mature...)}
}

func (t *ownerTable) drop(o *owner) {
	if t.dead = append(t.dead, o); o.dropped != nil {
		o.dropped()
	}
}
