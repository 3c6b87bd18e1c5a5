//go:build full

package runtime

import (
	"internal/abi"
	"internal/mirror"
	"internal/unsafeheader"
	"unsafe"
)

// An anyTable is a table whose types are known only from a descriptor. It is laid out as in
// map.go, and each of these does what the method there does.
type anyTable struct {
	count, free, first int32
	buckets            []int32
	entries            unsafeheader.Slice
}

// entryStart is the part of an entry that comes before its key.
type entryStart struct {
	hash uint32
	next int32
}

const keyOffset = 8

func roundUp(n uintptr, multiple uint8) uintptr {
	return (n + uintptr(multiple) - 1) &^ (uintptr(multiple) - 1)
}

// measured returns the descriptor of a map, with SlotSize and ElemOff filled in for its entries, and GroupSize for their layout.
func measured(t *abi.Type) *abi.MapType {
	m := t.MapType()
	if m.SlotSize != 0 {
		return m
	}
	m.ElemOff = roundUp(keyOffset+m.Key.Size_, m.Elem.Align_)
	m.SlotSize = roundUp(m.ElemOff+max(m.Elem.Size_, 1), max(4, m.Key.Align_, m.Elem.Align_))
	if m.Key.Pointers() || m.Elem.Pointers() {
		words := numberWords(m.SlotSize)
		markWords(words[keyOffset/8:], m.Key)
		markWords(words[m.ElemOff/8:], m.Elem)
		m.GroupSize = uintptr(newLayout("entries of "+mirror.TypeFor(t).String(), words))
	}
	return m
}

func (t *anyTable) entry(m *abi.MapType, i int) *entryStart {
	return (*entryStart)(unsafe.Add(t.entries.Data, uintptr(i)*m.SlotSize))
}

func (e *entryStart) key() unsafe.Pointer { return unsafe.Add(unsafe.Pointer(e), keyOffset) }
func (e *entryStart) value(m *abi.MapType) unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(e), m.ElemOff)
}

func (t *anyTable) bucket(h uint32) *int32 { return &t.buckets[int(h)&(len(t.buckets)-1)] }

func keyHash(m *abi.MapType, key unsafe.Pointer) uint32 { return finishHash(mixValue(0, m.Key, key)) }

// link returns what leads to key's entry, or to 0 if there is none.
func (t *anyTable) link(m *abi.MapType, key unsafe.Pointer, h uint32) *int32 {
	if t == nil || t.count == 0 {
		return &noEntry
	}
	link := t.bucket(h)
	for *link != 0 {
		e := t.entry(m, int(*link)-1)
		if e.hash == h && valuesEqual(m.Key, e.key(), key) {
			break
		}
		link = &e.next
	}
	return link
}

var noEntry int32

func (t *anyTable) resize(m *abi.MapType, capacity int) {
	if capacity > maxBytes/max(int(m.SlotSize), 16) {
		tooLarge()
	}
	n := 4
	for n < 2*capacity {
		n *= 2
	}
	entries := allocate(uint32(m.GroupSize), m.SlotSize, capacity)
	moveWithBarrier(entries, t.entries.Data, uintptr(t.entries.Len)*m.SlotSize)
	t.buckets, t.entries.Data, t.entries.Cap = make([]int32, n), entries, capacity
	for i := range t.entries.Len {
		if e := t.entry(m, i); e.hash != 0 {
			e.next, *t.bucket(e.hash) = *t.bucket(e.hash), int32(i+1)
		}
	}
}

//go:linkname makeTable reflect.makemap
func makeTable(of *abi.Type, hint int) unsafe.Pointer {
	t, m := new(anyTable), measured(of)
	if hint > 0 && hint < maxBytes/2/int(m.SlotSize) {
		t.resize(m, hint)
	}
	return unsafe.Pointer(t)
}

//go:linkname tableLen reflect.maplen
func tableLen(t unsafe.Pointer) int {
	if t == nil {
		return 0
	}
	return int((*anyTable)(t).count)
}

//go:linkname tableGet reflect.mapaccess
func tableGet(of *abi.Type, table, key unsafe.Pointer) unsafe.Pointer {
	t, m := (*anyTable)(table), measured(of)
	if link := t.link(m, key, keyHash(m, key)); *link != 0 {
		return t.entry(m, int(*link)-1).value(m)
	}
	return nil
}

//go:linkname tableSet reflect.mapassign0
func tableSet(of *abi.Type, table, key, value unsafe.Pointer) {
	if table == nil {
		panic(plainError("assignment to entry in nil map"))
	}
	t, m := (*anyTable)(table), measured(of)
	h := keyHash(m, key)
	i := int(*t.link(m, key, h)) - 1
	if i < 0 {
		i = t.add(m, h)
	}
	typedmemmove(m.Key, t.entry(m, i).key(), key)
	typedmemmove(m.Elem, t.entry(m, i).value(m), value)
}

func (t *anyTable) add(m *abi.MapType, h uint32) int {
	i := int(t.free) - 1
	if i >= 0 {
		t.free, t.first = t.entry(m, i).next, min(t.first, int32(i))
	} else {
		if i = t.entries.Len; i == t.entries.Cap {
			t.resize(m, max(4, 2*i))
		}
		t.entries.Len++
	}
	*t.entry(m, i), *t.bucket(h) = entryStart{h, *t.bucket(h)}, int32(i+1)
	t.count++
	return i
}

//go:linkname tableDelete reflect.mapdelete
func tableDelete(of *abi.Type, table, key unsafe.Pointer) {
	t, m := (*anyTable)(table), measured(of)
	link := t.link(m, key, keyHash(m, key))
	if position := *link; position != 0 {
		e := t.entry(m, int(position)-1)
		*link, *e, t.free = e.next, entryStart{next: t.free}, position
		t.count--
		typedmemclr(m.Key, e.key())
		typedmemclr(m.Elem, e.value(m))
	}
}

//go:linkname tableClear reflect.mapclear
func tableClear(_ *abi.Type, t unsafe.Pointer) {
	if t != nil {
		*(*anyTable)(t) = anyTable{}
	}
}

// tableNext returns the first entry from position i on, or nil, and the position after it. An end of -1 is set.
func tableNext(of *abi.Type, table unsafe.Pointer, i int, end *int) (after int, key, value unsafe.Pointer) {
	t, m := (*anyTable)(table), measured(of)
	if t != nil && *end < 0 {
		i, *end = int(t.first), t.entries.Len
	}
	for ; i < *end && i < t.entries.Len; i++ {
		if e := t.entry(m, i); e.hash != 0 {
			return i + 1, e.key(), e.value(m)
		}
	}
	return i, nil, nil
}
