package gc

import (
	"math/bits"
	"sync"
	"time"
)

// Stats describes what a heap has done so far.
//
// A pause is the time, within one call from the guest, from the first work for
// the collector to the last: minor collections, root scans, assists, waits for the marker,
// sweeping, verifying, returning pages, and collections that the guest asked
// for. Zeroing the guest's new objects and growing its memory are not pauses.
type Stats struct {
	// MinorCollections and MajorCollections count finished collections of the
	// young generation and of the whole heap.
	MinorCollections, MajorCollections uint64

	// Pauses counts the pauses.
	Pauses uint64
	// P99Pause is rounded up, by a sixteenth at most.
	MaxPause, P99Pause, TotalPause time.Duration
	// TimeToSafepoint is the part of TotalPause that was spent waiting for other threads to stop,
	// and MaxTimeToSafepoint the longest such wait.
	TimeToSafepoint, MaxTimeToSafepoint time.Duration
	// ConcurrentMark is the time that the marker's goroutine spent marking.
	ConcurrentMark time.Duration

	// AllocatedBytes and LiveBytes count objects with their headers and
	// padding: all so far, and those that the last cycle marked.
	AllocatedBytes, LiveBytes uint64
	// ConservativeBytes is the part of LiveBytes that only conservative roots held, and not
	// roots, frames, pins or handles.
	ConservativeBytes uint64
	// HeapBytes and PeakHeapBytes count the blocks and pages that hold objects.
	// This is what [Config.MaxHeap] limits.
	HeapBytes, PeakHeapBytes uint64
	// ReleasedBytes is the total returned to the operating system.
	ReleasedBytes uint64

	// PromotedBytes is the total that has left the young generation alive, and
	// PeakRememberedSlots the largest remembered set at a minor collection.
	PromotedBytes, PeakRememberedSlots uint64
	// BarrierWrites counts the stores that the barrier's policy has been given, and
	// BarrierHits the objects that it made grey as a result.
	BarrierWrites, BarrierHits uint64
	// FloatingBytes totals what cycles have kept unexamined, for being newer than
	// they were. VerifiedFloatingBytes totals what they kept that was in fact
	// unreachable, for whatever reason, and is counted only under [Config.Verify].
	FloatingBytes, VerifiedFloatingBytes uint64
	// FragmentedBytes is the space without live objects in the blocks and pages
	// that the last cycle kept.
	FragmentedBytes uint64
}

// A meter gathers statistics. The mutator counts in plain fields and publishes
// them on its slow paths.
type meter struct {
	Stats

	mu        sync.Mutex
	published Stats
	pauses    histogram
}

// startPause notes that the guest is now waiting for the collector, unless it
// already was.
func (h *Heap) startPause() {
	if m := h.mutator; m.pauseStart.IsZero() {
		m.pauseStart = time.Now()
	}
}

// endPause ends the pause, if there is one.
func (h *Heap) endPause() {
	if !h.mutator.pauseStart.IsZero() {
		h.publish()
	}
}

// publish ends the pause, if there is one, brings Stats up to date, and tells the
// embedder.
func (h *Heap) publish() {
	h.resumeWorld()
	h.updateStats()
	h.notify()
}

func (h *Heap) updateStats() {
	m := &h.meter
	m.mu.Lock()
	defer m.mu.Unlock()
	s := &m.Stats
	if start := h.mutator.pauseStart; !start.IsZero() {
		pause := time.Since(start)
		h.note(EventPause, start, pause)
		h.mutator.pauseStart = time.Time{}
		m.pauses.add(pause)
		s.Pauses++
		s.TotalPause += pause
		s.MaxPause = max(s.MaxPause, pause)
	}
	s.HeapBytes = h.space.size()
	s.PeakHeapBytes = max(s.PeakHeapBytes, s.HeapBytes)
	m.published = *s
	m.published.AllocatedBytes += uint64(h.mutator.cursor - h.mutator.start)
}

// Idle tells the heap that the guest has returned to the host. That brings
// [Heap.Stats] up to date, and ends the marker's goroutine after its turn.
func (m hosted) Idle() {
	m.heap.marking.quit.Store(true)
	m.heap.publish()
}

// Stats may be called at any time from any goroutine. While the guest runs,
// AllocatedBytes lags by up to one allocation buffer.
func (h *Heap) Stats() Stats {
	m := &h.meter
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.published
	s.P99Pause = min(m.pauses.atRank(s.Pauses-s.Pauses/100), s.MaxPause)
	s.ConcurrentMark = time.Duration(h.marking.busy.Load())
	return s
}

// A histogram counts durations in buckets, sixteen for each power of two.
type histogram []uint64

func (h *histogram) add(d time.Duration) {
	shift := max(bits.Len64(uint64(d))-5, 0)
	bucket := shift*16 + int(d>>shift)
	if missing := bucket + 1 - len(*h); missing > 0 {
		*h = append(*h, make(histogram, missing)...)
	}
	(*h)[bucket]++
}

// atRank returns the top of the bucket that holds the rank-th shortest duration.
func (h *histogram) atRank(rank uint64) time.Duration {
	for bucket, n := range *h {
		if rank <= n {
			shift := max(bucket/16-1, 0)
			return time.Duration(bucket-shift*16+1)<<shift - 1
		}
		rank -= n
	}
	return 0
}
