package gc

import "context"

// Under Config.Stress the heap is almost always being marked, and is collected
// at short intervals. The marking exposes a store that misses the
// barrier, and the collections a reference that no root holds.
//
// The interval is what keeps this bearable. It starts at one allocation and
// grows with the live size and with the bytes allocated so far, so a run takes
// a few times as long as usual, or a few seconds more, whatever its size.

type stress struct {
	// next is the time on stressClock at which a collection is due.
	next       uint64
	safepoints uint64
	// points counts the collections made for stress.
	points uint64
	// cycles varies how far each marking gets before the guest goes on.
	cycles uint64
}

// stressClock counts bytes allocated, and each safepoint as a small object.
func (h *Heap) stressClock() uint64 { return h.meter.AllocatedBytes + h.stress.safepoints*minObject }

func (h *Heap) stressInterval() uint64 {
	const freeLive = 16 << 10 // marking this much costs less than a cycle's fixed work
	live := h.meter.LiveBytes + h.static.bytes()
	return max((live-min(live, freeLive))/2, h.stressClock()/1024)
}

func (h *Heap) stressPoint(ctx context.Context, bytes uint64) error {
	if bytes == 0 {
		h.stress.safepoints++
	}
	full := false
	if h.stressClock() >= h.stress.next {
		// With a young generation, three in four are minor, so that objects age.
		h.stress.points++
		full = !h.young.enabled || h.stress.points%4 == 0
		var err error
		if full {
			err = h.collect(ctx)
		} else {
			err = h.collectYoung(false)
		}
		if err != nil {
			return err
		}
		h.stress.next = h.stressClock() + h.stressInterval()
	}
	if h.phase == phaseIdle && h.config.Mark != MarkStopTheWorld && (full || !h.young.enabled) {
		if err := h.startMarking(); err != nil {
			return err
		}
		// A small heap would otherwise be all white at every store.
		h.stress.cycles++
		head := min(h.meter.LiveBytes, stepBudget) * (h.stress.cycles % 8) / 8
		h.marking.work(func(k *Marker) { k.step(head) })
	}
	return nil
}

// stressBufferLimit returns a buffer size that brings the guest back in time
// for the next collection.
func (h *Heap) stressBufferLimit() uint32 {
	return uint32(min(h.stress.next-min(h.stress.next, h.stressClock()), blockSize)) &^ (objectAlign - 1)
}
