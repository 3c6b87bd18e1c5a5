package gc

import (
	"testing"
	"time"
)

func TestHistogramRoundsUpByASixteenthAtMost(t *testing.T) {
	var h histogram
	var durations []time.Duration
	for d := time.Duration(0); d < time.Hour; d += d/7 + 1 {
		h.add(d)
		durations = append(durations, d)
	}
	for i, d := range durations {
		if got := h.atRank(uint64(i + 1)); got < d || got > d+d/16 {
			t.Fatalf("rank %d is %v, want %v", i+1, got, d)
		}
	}
}

func TestStatsCountObjectsAndPauses(t *testing.T) {
	r := newRig(t, 16<<20, Config{})
	r.root(r.alloc(0, 20))
	r.alloc(0, 0)
	r.alloc(0, 10_000)
	r.m.Idle()
	const allocated, peak = 32 + 16 + 10_008, blockSize + 3*pageSize
	if got, want := r.Stats(), (Stats{AllocatedBytes: allocated, HeapBytes: peak, PeakHeapBytes: peak}); got != want {
		t.Fatalf("got  %+v\nwant %+v", got, want)
	}
	r.collect()
	got := r.Stats()
	want := Stats{
		MajorCollections: 1, Pauses: 1, MaxPause: got.TotalPause, P99Pause: got.TotalPause, TotalPause: got.TotalPause,
		AllocatedBytes: allocated, LiveBytes: 32, HeapBytes: blockSize, PeakHeapBytes: peak, FragmentedBytes: blockSize - 32,
	}
	if got != want {
		t.Fatalf("got  %+v\nwant %+v", got, want)
	}
}
