package gc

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

// minLinger is the fewest batches that a cycle waits for its end.
const minLinger = 32

type lingering struct {
	// batches counts those logged since the marker ran out of work, with no call
	// that may collect.
	batches uint64
	// abandoned counts cycles since one was finished.
	abandoned int
}

// linger is called after the mutator has had to apply a batch itself.
func (h *Heap) linger() {
	g, l := &h.marking, &h.lingering
	if !g.drained.Load() || h.threaded {
		return
	}
	// With no buffer, the very next allocation comes to the host.
	h.retireBuffer(&h.mutator.allocator)
	if l.batches++; l.batches < minLinger+g.progress.Load()/(logEntries*minObject) || l.abandoned == markPairs-2 {
		return
	}
	var idle bool
	g.work(func(k *Marker) {
		for g.applyPosted() {
		}
		idle = k.done() && k.err() == nil
	})
	if idle {
		h.retire(&h.mutator.allocator)
		h.mutator.kept = h.mutator.kept[:0]
		h.phase = phaseSweeping
		h.space.startSweep(true)
		*l = lingering{abandoned: l.abandoned + 1}
	}
}
