package gc

import (
	"context"
	"math"

	"github.com/wasmgc/wasmgc/abi"
)

// A cycle:
//
//	pause   retire the allocation buffer; shade the roots
//	        the marker runs beside the guest; stores are logged
//	pause   apply the logs; shade the roots again; scan a little;
//	        if anything is still grey, let the guest go and try again later
//	        allocation sweeps
//
// Nothing reachable is white when the second pause succeeds. Take any path
// from a root to an object. Its first object was shaded in that pause. For each
// further edge, either the slot has not been written since the first pause, so
// its holder is older than the cycle and the marker read the edge when it
// scanned the holder; or the slot has been written, and the barrier shaded the
// value. Objects allocated in the cycle count as black and start with no edges.
//
// The retries end, because new objects are never white: each failed attempt
// has shrunk a set that cannot grow.
//
// Both pauses happen only in calls that may collect, where the guest has put
// every reference that it still needs in a root.

type phase int

const (
	phaseIdle phase = iota
	phaseMarking
	phaseSweeping
)

const (
	// finishBudget is the scanning that the second pause may do.
	finishBudget = 2 * stepBudget
	// sweepRatio is the number of blocks swept for each block allocated.
	sweepRatio = 128
)

// Collect runs a collection of the given kind, [abi.CollectFull] or
// [abi.CollectMinor]. Everything that was unreachable before a full collection
// is free after it. With no young generation, a minor one is a safepoint.
func (m *Mutator) Collect(ctx context.Context, kind uint32) error {
	if kind == abi.CollectMinor {
		return m.Safepoint(ctx)
	}
	h := m.heap
	if err := h.begin(); err != nil {
		return err
	}
	if kind != abi.CollectFull {
		return invalidf("collect: unknown kind %d; use 0 for a full collection or 1 for a minor one", kind)
	}
	defer h.publish()
	if err := h.collect(ctx); err != nil {
		return err
	}
	h.pacer.forgetPeak()
	for ctx.Err() == nil && h.releaseSome() {
	}
	return nil
}

// Safepoint lets a cycle in progress move on to its next phase. It may collect.
func (m *Mutator) Safepoint(ctx context.Context) error {
	h := m.heap
	if err := h.begin(); err != nil {
		return err
	}
	defer h.endPause()
	return h.pace(ctx, 0)
}

// pace does the collector's share of the work before bytes are allocated.
func (h *Heap) pace(ctx context.Context, bytes uint64) error {
	if h.config.Mark == MarkNever {
		return nil
	}
	if h.config.Stress {
		if err := h.stressPoint(ctx, bytes); err != nil {
			return err
		}
	}
	if h.phase == phaseMarking {
		if err := h.assist(bytes); err != nil {
			return err
		}
	}
	if h.phase == phaseSweeping {
		h.sweep(sweepRatio * int(1+bytes/blockSize))
	}
	if h.phase == phaseIdle && h.pacer.due(bytes) {
		if h.config.Mark == MarkStopTheWorld {
			return h.markAll(ctx)
		}
		h.startMarking()
		h.marking.resume()
	}
	h.releaseSome()
	return nil
}

// assist keeps marking on schedule, and ends it once the work list is empty.
func (h *Heap) assist(bytes uint64) error {
	g := &h.marking
	h.lingering.batches = 0
	progress := g.progress.Load()
	if owed := h.pacer.owed(progress, bytes); owed > 0 && !g.drained.Load() {
		h.meter.startPause()
		g.advanceTo(progress + owed)
	}
	if g.drained.Load() {
		if finished, err := h.tryFinishMarking(); finished || err != nil {
			return err
		}
	}
	g.resume()
	return nil
}

// startMarking is the first pause.
func (h *Heap) startMarking() {
	h.meter.startPause()
	h.mutator.retire()
	h.phase, h.space.marking = phaseMarking, true
	h.pacer.markingStarted()
	h.marking.work(func(k *marker) {
		k.begin(h)
		h.shadeRoots(k)
	})
}

// tryFinishMarking is the second pause.
func (h *Heap) tryFinishMarking() (finished bool, err error) {
	h.meter.startPause()
	g, m := &h.marking, h.mutator
	var work, live uint64
	g.work(func(k *marker) {
		for g.applyPosted() {
		}
		g.barrier.apply(k, m.batch)
		m.batch = m.batch[:0]
		h.shadeRoots(k)
		k.step(finishBudget)
		finished, err, work, live = k.done(), k.err(), k.work, k.live
	})
	if !finished {
		return false, nil
	}
	// The goroutine may take one more turn, but will find nothing to do.
	m.retire()
	if h.verifier != nil {
		err = h.verifier.check(err)
	}
	if err != nil {
		return false, h.fail(err)
	}
	h.phase = phaseSweeping
	h.space.startSweep(false)
	h.lingering = lingering{}
	h.pacer.markingFinished(work, live)
	h.meter.cycleFinished(live)
	return true, nil
}

func (h *Heap) sweep(blocks int) {
	h.meter.startPause()
	if s := &h.space; s.sweepSome(blocks) {
		h.phase = phaseIdle
		if !s.sweep.keepAll {
			h.pacer.plan(census{s.sweep.survived, s.sweep.floating, s.size(), s.headroom()})
		}
	}
}

// finishMarking makes the guest wait until marking is over.
func (h *Heap) finishMarking(ctx context.Context) error {
	h.meter.startPause()
	for g := &h.marking; ctx.Err() == nil; {
		if g.advanceTo(g.progress.Load() + 64*stepBudget); !g.drained.Load() {
			continue
		}
		if finished, err := h.tryFinishMarking(); finished || err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// markAll marks the whole heap in one pause and starts to sweep.
func (h *Heap) markAll(ctx context.Context) error {
	h.startMarking()
	if err := h.finishMarking(ctx); err != nil {
		return err
	}
	h.sweep(sweepRatio)
	return nil
}

// finishCycle completes the cycle in progress, if there is one.
func (h *Heap) finishCycle(ctx context.Context) error {
	if h.phase == phaseMarking {
		if err := h.finishMarking(ctx); err != nil {
			return err
		}
	}
	if h.phase == phaseSweeping {
		h.sweep(math.MaxInt)
	}
	return nil
}

// collect frees everything that is unreachable now. A cycle in progress does
// not do that, since it keeps what was reachable earlier.
func (h *Heap) collect(ctx context.Context) error {
	if h.config.Mark == MarkNever {
		return nil
	}
	if err := h.finishCycle(ctx); err != nil {
		return err
	}
	h.startMarking()
	return h.finishCycle(ctx)
}

// releaseSome returns a few free pages to the operating system if more are
// resident than the next cycle will use, and reports whether it did.
func (h *Heap) releaseSome() bool {
	pages := &h.space.pages
	if pages.dirtyPages == 0 || uint64(pages.taken+pages.dirtyPages)*pageSize <= h.pacer.retain() {
		return false
	}
	h.meter.startPause()
	h.meter.released += uint64(pages.release())
	return true
}
