package pace_test

import (
	"testing"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/dev/rig"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pace"
)

func TestHeapStaysInProportionToLiveData(t *testing.T) {
	rig.SingleGoroutine(t)
	const live = 16 << 20
	for name, size := range map[string]uint32{"small": 24, "medium": 3000, "large": 9000, "huge": 500_000} {
		for _, mode := range []gc.Mark{gc.MarkConcurrent, gc.MarkStopTheWorld} {
			r := rig.New(t, 128<<20, gc.Config{Mark: mode})
			r.List(live / object.MinBytes)
			for range 8 * live / size {
				r.Alloc(abi.LayoutBytes, size)
			}
			if s := r.Stats(); s.PeakHeapBytes > 3*live || s.MajorCollections < 4 || s.MajorCollections > 24 {
				t.Errorf("%s objects, mode %d: peak heap %d after %d cycles, with %d live", name, mode, s.PeakHeapBytes, s.MajorCollections, live)
			}
		}
	}
}

// With no goroutine, this is a guest that outruns the marker completely.
func TestAssistsAreBoundedAndKeepUpWithTheLimit(t *testing.T) {
	rig.SingleGoroutine(t)
	r := rig.New(t, 64<<20, gc.Config{MaxHeap: 12 << 20})
	r.List(8 << 20 / object.MinBytes)
	for range 32 << 20 / 64 {
		before, cycles := r.C.Marking.Progress(), r.S.Meter.MajorCollections
		r.Alloc(abi.LayoutBytes, 56)
		work := r.C.Marking.Progress()
		if work > before+pace.MaxAssist+mark.FinishBudget+mark.StepBudget || r.S.Meter.MajorCollections > cycles+1 {
			t.Fatalf("one allocation did %d bytes of marking; the pacer is %+v", work-before, r.C.Pacer)
		}
	}
	if r.S.Meter.MajorCollections < 8 {
		t.Fatalf("only %d cycles", r.S.Meter.MajorCollections)
	}
}

// scatter leaves one live cell in every line of about size bytes.
func scatter(r *rig.Rig, size int) {
	head := r.List(size / object.MinBytes)
	for cell := r.Mem().Load(head); cell != 0; cell = r.Get(cell, 0) {
		next := cell
		for i := 0; i < 10 && next != 0; i++ {
			next = r.Get(next, 0)
		}
		r.Set(cell, 0, next)
	}
	r.Collect()
}

func TestFragmentedHeapIsStillPaced(t *testing.T) {
	rig.SingleGoroutine(t)
	for _, limit := range []uint64{0, 16 << 20} {
		r := rig.New(t, 64<<20, gc.Config{MaxHeap: limit})
		scatter(r, 14<<20)
		released := r.S.Meter.ReleasedBytes
		for range 3000 {
			before := r.C.Marking.Progress()
			if r.Alloc(abi.LayoutBytes, 16_000); r.C.Marking.Progress() > before+pace.MaxAssist+mark.FinishBudget+mark.StepBudget {
				t.Fatalf("limit %d: one allocation marked %d bytes", limit, r.C.Marking.Progress()-before)
			}
		}
		if again := r.S.Meter.ReleasedBytes - released; again > 4<<20 {
			t.Fatalf("limit %d: released %d bytes that were about to be used", limit, again)
		}
	}
}

func TestOutOfMemoryNamesFragmentation(t *testing.T) {
	r := rig.New(t, 64<<20, gc.Config{MaxHeap: 4 << 20})
	scatter(r, 4<<20)
	_, err := r.M.Alloc(rig.Ctx, abi.LayoutBytes, 16_000)
	rig.WantError(t, err, gc.ErrOutOfMemory, "scattered")
}

// The rig's marker has no goroutine, as when that gets no turn.
func TestCycleEndsThoughRootsAreAllItsWork(t *testing.T) {
	r := rig.NewConservative(t, 8<<20, gc.Config{Young: gc.YoungSticky})
	for range 100 {
		r.Alloc(0, 1<<20)
	}
	if s := r.Stats(); s.PeakHeapBytes > 5<<20 {
		t.Fatalf("%+v", s)
	}
}
