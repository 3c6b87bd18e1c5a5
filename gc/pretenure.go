package gc

// When most of what is allocated survives, a young generation only adds a copy and a barrier. So
// after a minor collection that has promoted most of the nursery, and left nothing young, the young
// generation rests: objects are born mature, as with YoungNone. With nothing young, both of its
// invariants hold for nothing.
//
// It then has another try. Each rest in a row is twice as long, up to a limit, so that a guest which
// changes its ways soon has its nursery back.
//
// A guest fills a small hole with a call of the host, and a minor collection without. So a rest also
// ends when its buffers are small, and there is then none for a while.

const (
	firstRest, longestRest = 1 << 20, 16 << 20
	// A rest may have spareBuffers, and one more for each leastBuffer bytes.
	spareBuffers, leastBuffer = 64, 2 << 10
	// tiringMinors is how many collections pass before another such rest.
	tiringMinors = 32
)

type pretenuring struct {
	// until is the allocated total at which the rest ends, or 0 outside one. next is the length of the next.
	until, next uint64
	// began is that total at its start, buffers counts those since, and notBefore is a count of minor collections.
	began, buffers, notBefore uint64
}

// considerResting follows a minor collection that kept some of the bytes that it looked at.
func (h *Heap) considerResting(kept, of uint64) {
	p := &h.young.rest
	switch {
	case kept < of*2/3 || h.meter.MinorCollections < p.notBefore:
		p.next = 0
	// Other threads would have to be stopped to end it, and cards would pile up meanwhile.
	case len(h.young.blocks) == 0 && h.young.target != 0 && !h.threaded && !h.conservative:
		p.next = min(max(2*p.next, firstRest), longestRest)
		h.rest(p.next)
	}
}

// rest needs nothing to be young.
func (h *Heap) rest(bytes uint64) {
	h.retire(&h.first.allocator)
	p := &h.young.rest
	h.young.enabled, h.first.generation = false, mature
	p.began, p.until, p.buffers = h.meter.AllocatedBytes, h.meter.AllocatedBytes+bytes, 0
}

// considerWaking comes before new space is taken.
func (h *Heap) considerWaking() {
	p, now := &h.young.rest, h.meter.AllocatedBytes
	if p.buffers++; p.until != 0 && p.buffers > spareBuffers+(now-p.began)/leastBuffer {
		p.notBefore = h.meter.MinorCollections + tiringMinors
		h.endRest()
	} else if now >= p.until {
		h.endRest()
	}
}

// endRest does nothing outside one.
func (h *Heap) endRest() {
	if h.young.rest.until != 0 {
		h.retire(&h.first.allocator)
		h.young.enabled, h.first.generation, h.young.rest.until = true, nursery, 0
	}
}
