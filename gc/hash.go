package gc

// An object's identity hash starts as its address, and costs nothing until the
// object is both hashed and moved. The copy then grows by 8 bytes to hold it and its
// first size. The few objects that cannot grow are left where they are.
//
// A nursery's addresses come round again and again. So the hash of a young
// object also has a salt, from the number of the minor collection, which is kept
// in its header.

// objectFlags is the header byte that the mutator owns.
type objectFlags uint8

const (
	flagUnprotected objectFlags = 1 << iota
	flagHashed
	flagHashStored
	saltShift = iota
)

func (f objectFlags) needsHashWord() bool { return f&(flagHashed|flagHashStored) == flagHashed }

// Hash returns a number for an object that stays the same all its life. Any
// word that is not a reference into the heap is its own hash.
func (m *Mutator) Hash(object Ref) (uint32, error) {
	h := m.heap
	if err := h.begin(); err != nil || !h.inHeap(object) {
		return uint32(object), err
	}
	hdr, err := h.checkObject("hash", object)
	if err != nil {
		return 0, err
	}
	flags := h.mem.flags(object)
	if *flags&flagHashStored != 0 && hdr.size >= objectAlign {
		return *h.mem.word(Addr(object) + Addr(hdr.size&^3-wordSize)) &^ 1, nil
	}
	if *flags&flagHashed == 0 && h.isYoung(Addr(object)) {
		*flags |= flagHashed | objectFlags(h.meter.MinorCollections)<<saltShift
	}
	return h.mem.addressHash(object), nil
}

func (v view) addressHash(r Ref) uint32 { return uint32(r) ^ uint32(*v.flags(r)>>saltShift)<<27 }

// allocatedSize returns the size that r was allocated with, given its size now.
func (v view) allocatedSize(r Ref, size uint32) uint32 {
	if *v.flags(r)&flagHashStored == 0 || size < objectAlign {
		return size
	}
	return min(*v.word(Addr(r) + Addr(size&^3-2*wordSize))>>1, size)
}

// addHashWord puts the size and the hash of from at the end of its copy. Both words
// are odd, so that whatever the layout says of them, they are not taken for references.
func (v view) addHashWord(from, to Ref) {
	size := v.size(from)
	grown := uint32(objectBytes(size)) // the padded payload and 8 more
	clear(v[to:][size&^3+min(size&3, 1)*wordSize : grown])
	*v.word(to.start()) = grown
	*v.word(Addr(to) + Addr(grown-2*wordSize)) = size<<1 | 1
	*v.word(Addr(to) + Addr(grown-wordSize)) = v.addressHash(from) | 1
	*v.flags(to) |= flagHashStored
}
