package gc

import "math/bits"

// The marker is a step function over the heap as it was when the cycle began:
//
//	shade(ref): if ref is white, make it grey and push it
//	step:       pop an object, make it black, shade each reference in it
//
// It is sequential. Whoever holds marking.turn may call it, and nothing else
// changes a colour, so marks need no atomics.
//
// It ignores references into lines that were free when the cycle began. The
// objects there are newer than the cycle and survive it anyway, and on a
// weakly ordered processor their headers may not be visible here yet. For the
// same reason it keeps its own slices of the memory and the tables.

// sliceWords is how much of a large object is scanned at a time.
const sliceWords = 512

type marker struct {
	mem     view
	blocks  blockTable
	layouts []layout
	// heapBytes is the size of the heap when the cycle began. Finding more than
	// that means that the guest has forged objects or wiped marks.
	heapBytes uint64

	grey, black mark
	// objects is the work list of grey objects, and tails has the unscanned
	// parts of large black ones.
	objects []Ref
	tails   []tail

	// work counts the bytes read, and live those of the objects marked.
	work, live uint64
	err        error
}

// A tail is the words [from, to) of an object.
type tail struct {
	object   Ref
	from, to uint32
	layout   *layout
}

// begin makes every object white.
func (k *marker) begin(h *Heap) {
	grey := k.grey.rotated()
	*k = marker{
		mem: h.mem, blocks: h.space.pages.blocks, layouts: h.layouts.byID, heapBytes: h.space.size(),
		grey: grey, black: grey | scanned, objects: k.objects[:0], tails: k.tails[:0],
	}
}

// done reports whether nothing is left to scan.
func (k *marker) done() bool { return k.err != nil || len(k.objects)+len(k.tails) == 0 }

// shade makes r grey if it is a white object.
func (k *marker) shade(r Ref) {
	b := k.blocks.at(Addr(r))
	if b == nil || r.tagged() || !b.used.has(Addr(r)) {
		return
	}
	switch m := k.mem.mark(r); {
	case *m|scanned == k.black:
	case m.valid():
		*m = k.grey
		k.objects = append(k.objects, r)
	default:
		k.err = badObject(r)
	}
}

// step scans until it has read budget bytes or nothing is left.
func (k *marker) step(budget uint64) {
	for end := k.work + budget; k.work < end && k.err == nil; {
		if n := len(k.objects) - 1; n >= 0 {
			r := k.objects[n]
			k.objects = k.objects[:n]
			k.blacken(r)
		} else if n := len(k.tails) - 1; n >= 0 {
			t := k.tails[n]
			k.tails = k.tails[:n]
			k.scan(t)
		} else {
			break
		}
	}
	if k.live+uint64(len(k.objects))*minObject > k.heapBytes && k.err == nil {
		k.err = corruptf("the marker found more objects than the heap can hold; the guest has overwritten object headers")
	}
}

// blacken marks the lines of a grey object and starts to scan it.
func (k *marker) blacken(r Ref) {
	b := k.blocks[r/blockSize]
	hdr, ok := readHeader(k.mem, k.layouts, b, r)
	if !ok {
		k.err = badObject(r)
		return
	}
	// Black comes before the scan, so that a barrier which looks at colours
	// sees a half-scanned object as scanned.
	*k.mem.mark(r) = k.black
	bytes := objectBytes(hdr.size)
	k.live += bytes
	k.work += headerSize
	if bytes > maxSmall {
		bytes = 1
	}
	b.marked.add(r.start(), uint32(bytes))
	if hdr.layout.hasRefs() {
		k.scan(tail{r, 0, hdr.size / wordSize, hdr.layout})
	}
}

// scan shades the references in the first slice of t and queues the rest.
func (k *marker) scan(t tail) {
	if t.to-t.from > sliceWords {
		k.tails = append(k.tails, tail{t.object, t.from + sliceWords, t.to, t.layout})
		t.to = t.from + sliceWords
	}
	k.work += uint64(t.to-t.from) * wordSize
	for word := t.from; word < t.to; word += 64 {
		for refs := t.layout.refs(word, t.to-word); refs != 0; refs &= refs - 1 {
			offset := (word + uint32(bits.TrailingZeros64(refs))) * wordSize
			if r := k.mem.load(t.object.slot(offset)); r != 0 {
				k.shade(r)
			}
		}
	}
}
