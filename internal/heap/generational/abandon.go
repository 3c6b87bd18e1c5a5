package generational

import (
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// A cycle can end only in a call that may collect. A guest that builds an array
// and then sorts it makes no such call, and would log every store of the sort.
//
// So once logging has cost about as much as the marking did, the cycle is given
// up: the barrier goes off, and the sweep keeps everything. That frees nothing,
// and so is safe at any point. The next allocation starts a new cycle.
//
// That is left out when there are threads, as it would have to stop them.
//
// An object that an abandoned cycle did not reach keeps its older mark. That
// must not come round to mean black again, which limits how many cycles in a
// row can be abandoned.

// MinLinger is the fewest batches that a cycle waits for its end.
const MinLinger = 32

type lingering struct {
	// batches counts those logged since the marker ran out of work, with no call
	// that may collect.
	batches uint64
	// abandoned counts cycles since one was finished.
	abandoned int
}

// linger is called after the mutator has had to apply a batch itself.
func (c *Collector) linger() {
	g, l, t := c.Marking, &c.lingering, c.world.Current
	if !g.Drained() || c.world.Threaded {
		return
	}
	// With no buffer, the very next allocation comes to the host.
	c.services.Retire(t)
	if l.batches++; l.batches < MinLinger+g.Progress()/(mark.LogEntries*object.MinBytes) || l.abandoned == object.MarkPairs-2 {
		return
	}
	var idle bool
	g.Work(func(k *mark.Turn) {
		for g.ApplyPosted() {
		}
		idle = k.Done() && !k.GaveUp()
	})
	if idle {
		c.retire(t)
		localOf(t).Kept = localOf(t).Kept[:0]
		c.startSweep(true)
		*l = lingering{abandoned: l.abandoned + 1}
	}
}
