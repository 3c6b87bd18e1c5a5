package gc

import "context"

// Under Config.Stress the heap is almost always being marked, and is collected
// in full at short intervals. The marking exposes a store that misses the
// barrier, and the full collections a reference that no root holds.
//
// The interval is what keeps this bearable. It starts at one allocation and
// grows with the live size and with the bytes allocated so far, so a run takes
// a few times as long as usual, or a few seconds more, whatever its size.

type stress struct {
	// next is the time on stressClock at which a full collection is due.
	next       uint64
	safepoints uint64
	// cycles varies how far each marking gets before the guest goes on.
	cycles uint64
}

// stressClock counts bytes allocated, and each safepoint as a small object.
func (h *Heap) stressClock() uint64 { return h.meter.allocated + h.stress.safepoints*minObject }

func (h *Heap) stressInterval() uint64 {
	const freeLive = 16 << 10 // marking this much costs less than a cycle's fixed work
	live := h.pacer.live
	return max((live-min(live, freeLive))/2, h.stressClock()/1024)
}

func (h *Heap) stressPoint(ctx context.Context, bytes uint64) error {
	if bytes == 0 {
		h.stress.safepoints++
	}
	if h.stressClock() >= h.stress.next {
		if err := h.collect(ctx); err != nil {
			return err
		}
		h.stress.next = h.stressClock() + h.stressInterval()
	}
	if h.phase == phaseIdle && h.config.Mark == MarkConcurrent {
		h.startMarking()
		// A small heap would otherwise be all white at every store.
		h.stress.cycles++
		head := min(h.pacer.live, stepBudget) * (h.stress.cycles % 8) / 8
		h.marking.work(func(k *marker) { k.step(head) })
	}
	return nil
}

// stressBufferLimit returns a buffer size that brings the guest back in time
// for the next full collection.
func (h *Heap) stressBufferLimit() uint32 {
	return uint32(min(h.stress.next-min(h.stress.next, h.stressClock()), blockSize)) &^ (objectAlign - 1)
}
