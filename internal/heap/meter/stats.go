// Package meter counts what a heap does, and keeps the events that the embedder has yet to be told of.
package meter

import (
	"math/bits"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wasmgc/wasmgc/internal/heap/pages"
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
	// This is what [gc.Config.MaxHeap] limits.
	HeapBytes, PeakHeapBytes uint64
	// ReleasedBytes is the total returned to the operating system.
	ReleasedBytes uint64

	// PromotedBytes is the total that has left the young generation alive, and
	// PeakRememberedSlots the largest remembered set at a minor collection.
	PromotedBytes, PeakRememberedSlots uint64
	// BarrierWrites counts the stores that were logged during marking or given to a plug-in, and
	// BarrierHits the objects that the barrier made grey as a result.
	BarrierWrites, BarrierHits uint64
	// FloatingBytes totals what cycles have kept unexamined, for being newer than
	// they were. VerifiedFloatingBytes totals what they kept that was in fact
	// unreachable, for whatever reason, and is counted only under [gc.Config.Verify].
	FloatingBytes, VerifiedFloatingBytes uint64
	// FragmentedBytes is the space without live objects in the blocks and pages
	// that the last cycle kept.
	FragmentedBytes uint64
	// EvacuatedBytes totals the mature objects that have been moved out of sparse blocks.
	EvacuatedBytes uint64
	// Compactions counts the times that the whole mature space has been slid together, and
	// CompactedBytes totals the objects that those moved.
	Compactions, CompactedBytes uint64
}

// A Meter gathers statistics. The mutator counts in plain fields and publishes
// them on its slow paths.
type Meter struct {
	Stats
	pool      *pages.Pool
	allowance allowance

	// listening says that events are wanted. They wait for the end of the pause.
	listening bool
	events    []Event
	// stretches has the events of background goroutines that have ended, and busy their work in nanoseconds.
	stretches chan Event
	busy      atomic.Int64

	mu        sync.Mutex
	published Stats
	pauses    histogram
}

// New returns the meter of the heap in pool.
func New(pool *pages.Pool, listening bool) *Meter {
	m := &Meter{pool: pool, listening: listening}
	if listening {
		m.stretches = make(chan Event, 4)
	}
	return m
}

// A Pause is the time since which one thread has been waiting for the collector, if it is.
type Pause struct{ start time.Time }

// Start notes that the thread is now waiting, unless it already was.
func (p *Pause) Start() {
	if p.start.IsZero() {
		p.start = time.Now()
	}
}

// Started reports whether it is waiting.
func (p *Pause) Started() bool { return !p.start.IsZero() }

// NotePeak is for a moment at which the heap may be at its largest.
func (m *Meter) NotePeak() { m.PeakHeapBytes = max(m.PeakHeapBytes, m.pool.Size()) }

// Publish ends a thread's pause, if it is in one, and brings Published up to date. buffered is what the
// thread has allocated from its buffer.
func (m *Meter) Publish(p *Pause, buffered uint32) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if p.Started() {
		pause := time.Since(p.start)
		m.Note(EventPause, p.start, pause)
		m.allowance.draw(p.start, pause)
		*p = Pause{}
		m.pauses.add(pause)
		m.Pauses++
		m.TotalPause += pause
		m.MaxPause = max(m.MaxPause, pause)
	}
	m.HeapBytes = m.pool.Size()
	m.NotePeak()
	m.published = m.Stats
	m.published.AllocatedBytes += uint64(buffered)
}

// Published may be called at any time from any goroutine.
func (m *Meter) Published() Stats {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.published
	s.P99Pause = min(m.pauses.atRank(s.Pauses-s.Pauses/100), s.MaxPause)
	s.ConcurrentMark = time.Duration(m.busy.Load())
	return s
}

// Worked counts time that another goroutine has spent marking, and is called from there.
func (m *Meter) Worked(d time.Duration) { m.busy.Add(int64(d)) }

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
