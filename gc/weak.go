package gc

import (
	"context"

	"github.com/wasmgc/wasmgc/abi"
)

// A weak object is an ephemeron: two words, a key and a value. It does not keep
// its key alive, and keeps its value alive only while something else keeps the
// key. With a value of 0 it is a plain weak reference.
//
// When the marker meets one whose key is white, it files it under the key, and
// gives the key a special white mark so that shading it finds the file. What is
// still filed when marking ends is cleared. So the work is in proportion to the
// weak objects, however long a chain they form.
//
// Reading one during marking makes a strong reference that no store has
// announced, so what is read is shaded.

const (
	weakKey   = 0
	weakValue = wordSize
	weakSize  = 2 * wordSize
)

// Weak returns a new weak object. It may collect, and holds key and value meanwhile.
func (m *Mutator) Weak(ctx context.Context, key, value Ref) (Ref, error) {
	h := m.heap
	frame, err := m.Enter(2)
	if err != nil {
		return 0, err
	}
	defer hosted{m}.Unwind(hosted{m}.Depth() - 2*wordSize)
	held := Ref(frame)
	h.mem.store(held.slot(weakKey), key)
	h.mem.store(held.slot(weakValue), value)
	if err := m.makeRoomForWeak(ctx); err != nil {
		return 0, err
	}
	w, err := m.alloc(ctx, weakLayout, weakSize)
	if err != nil {
		return 0, err
	}
	h.weakCount++
	for _, offset := range []uint32{weakKey, weakValue} {
		r := h.mem.load(held.slot(offset))
		m.store(w, w.slot(offset), r)
		// A cycle in progress will never meet this object, and so could not clear it.
		m.keep(r)
	}
	h.endPause()
	return w, nil
}

func (m *Mutator) makeRoomForWeak(ctx context.Context) error {
	h := m.heap
	limit := h.config.Limits.Weak
	if h.weakCount < limit {
		return nil
	}
	if err := m.Collect(ctx, abi.CollectFull); err != nil || h.weakCount < limit {
		return err
	}
	return &LimitError{"Weak", limit, "weak", "keep fewer weak objects reachable"}
}

// WeakKey returns the key of a weak object, or 0 once that has been found unreachable.
func (m *Mutator) WeakKey(weak Ref) (Ref, error) { return m.readWeak("weak_key", weak, weakKey) }

// WeakValue returns the value of a weak object, or 0 once its key has been cleared.
func (m *Mutator) WeakValue(weak Ref) (Ref, error) { return m.readWeak("weak_value", weak, weakValue) }

func (m *Mutator) readWeak(call string, weak Ref, offset uint32) (Ref, error) {
	h := m.heap
	if err := h.begin(); err != nil {
		return 0, err
	}
	hdr, err := h.checkObject(call, weak)
	if err != nil {
		return 0, err
	}
	if h.mem.layout(weak) != weakLayout || hdr.size < weakSize {
		return 0, invalidf("%s: %q at %#x is not a result of weak", call, hdr.layout.name, weak)
	}
	r := h.mem.load(weak.slot(offset))
	m.keep(r)
	h.endPause()
	return r, nil
}

// scanWeak is the marker's scan of a weak object.
func (k *Marker) scanWeak(w Ref) {
	k.weak++
	key := k.mem.load(w.slot(weakKey))
	if k.Colour(key) != White {
		k.Shade(k.mem.load(w.slot(weakValue)))
		return
	}
	if k.conservative {
		key = k.find(key)
	}
	if m := k.mem.mark(key); m.valid() {
		*m = markAwaited
	} else if *m != markAwaited {
		k.bad = key
		return
	}
	if k.waiting == nil {
		k.waiting = map[Ref][]Ref{}
	}
	k.waiting[key] = append(k.waiting[key], w)
}

// shadeUnusual takes a reference whose mark was no ordinary colour.
func (k *Marker) shadeUnusual(r Ref) {
	switch m := k.mem.mark(r); {
	case *m == markAwaited:
		*m = k.grey
		k.objects = append(k.objects, r)
		for _, w := range k.waiting[r] {
			k.Shade(k.mem.load(w.slot(weakValue)))
		}
		k.work += uint64(1+len(k.waiting[r])) * minObject
		delete(k.waiting, r)
	case *m|scanned != k.black:
		k.bad = r
	}
}

// clearWeak clears each weak object whose key is white. Nothing may be grey.
func (k *Marker) clearWeak() {
	for _, list := range k.waiting {
		for _, w := range list {
			k.mem.store(w.slot(weakKey), 0)
			k.mem.store(w.slot(weakValue), 0)
		}
	}
	k.waiting = nil
}
