package generational

// When most of what is allocated survives, a young generation only adds a copy and a barrier. So
// after a minor collection that has promoted half of the nursery, and left nothing young, the young
// generation rests: objects are born mature, as with YoungNone. With nothing young, both of its
// invariants hold for nothing. It also rests when copying has left the guest too little of the time.
//
// It then has another try. Each rest in a row is twice as long, up to a limit, so that a guest which
// changes its ways soon has its nursery back.
//
// A guest fills a small hole with a call of the host, and a minor collection without. So a rest also
// ends when its buffers are small, and there is then none for a while.

const (
	firstRest = 1 << 20
	// LongestRest is in bytes allocated.
	LongestRest = 16 << 20
	// A rest may have spareBuffers, and one more for each leastBuffer bytes.
	spareBuffers, leastBuffer = 64, 256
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
func (c *Collector) considerResting(kept, of uint64) {
	p := &c.rest
	switch {
	case c.services.Meter.MinorCollections < p.notBefore || kept < of/2 && (kept < of/16 || !c.owesTime()):
		p.next = 0
	// Other threads would have to be stopped to end it, and cards would pile up meanwhile.
	case !c.Nursery.Adapts() || c.world.Threaded || c.cards != nil:
	case c.Nursery.Blocks() > 0:
		c.Nursery.TenureNext()
	default:
		p.next = min(max(2*p.next, firstRest), LongestRest)
		c.Rest(p.next)
	}
}

// Rest needs nothing to be young.
func (c *Collector) Rest(bytes uint64) {
	c.retire(c.world.Current)
	p, now := &c.rest, c.services.Meter.AllocatedBytes
	c.Nursery.Enabled, p.began, p.until, p.buffers = false, now, now+bytes, 0
}

// considerWaking comes before new space is taken.
func (c *Collector) considerWaking() {
	p, now := &c.rest, c.services.Meter.AllocatedBytes
	if p.buffers++; p.until != 0 && p.buffers > spareBuffers+(now-p.began)/leastBuffer {
		p.notBefore = c.services.Meter.MinorCollections + tiringMinors
		c.EndRest()
	} else if now >= p.until {
		c.EndRest()
	}
}

// EndRest does nothing outside one.
func (c *Collector) EndRest() {
	if c.rest.until != 0 {
		c.retire(c.world.Current)
		c.Nursery.Enabled, c.rest.until = true, 0
	}
}
