package generational_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/dev/rig"
	"github.com/wasmgc/wasmgc/internal/heap/generational"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/nursery"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

func TestFinalPauseResumesMarkingWhenItWouldOverrun(t *testing.T) {
	r := rig.New(t, 16<<20, gc.Config{})
	head := r.List(100_000)
	list := r.Mem().Load(head)
	r.Mem().Store(head, 0)
	r.Start()
	r.Mem().Store(head, list) // the whole list turns up in the second root scan

	finished, err := r.C.TryFinishMarking()
	if work := r.C.Marking.Progress(); finished || err != nil || work > mark.FinishBudget+object.MinBytes {
		t.Fatalf("finished = %v, err = %v after %d bytes of work; want to resume within %d", finished, err, work, mark.FinishBudget)
	}
	r.Must(r.C.FinishCycle(rig.Ctx))
	if want := uint64(100_000 * object.MinBytes); r.S.Meter.LiveBytes != want {
		t.Fatalf("marked %d bytes, want %d", r.S.Meter.LiveBytes, want)
	}
}

func TestGuestGoesOnWhileTheMarkerIsAwayWithItsTurn(t *testing.T) {
	r := rig.New(t, 64<<20, gc.Config{})
	r.List(100_000)
	r.Collect()
	r.Start()
	// A guest that waited for the turn would never end.
	r.C.Marking.Work(func(*mark.Turn) {
		for before := r.Stats().Pauses; r.Stats().Pauses < before+3; {
			r.Refs(1000)
		}
	})
	if r.C.Phase != generational.Marking || r.C.Marking.Progress() != 0 {
		t.Fatalf("phase %d, with %d bytes marked", r.C.Phase, r.C.Marking.Progress())
	}
	r.Must(r.C.FinishCycle(rig.Ctx))
	if want := uint64(100_000 * object.MinBytes); r.S.Meter.LiveBytes != want {
		t.Fatalf("marked %d bytes, want %d", r.S.Meter.LiveBytes, want)
	}
}

// This is the test that gives the race detector a real marker to watch.
func TestConcurrentMarkerKeepsShuffledObjects(t *testing.T) {
	for name, config := range map[string]gc.Config{
		"none": {}, "copying": {Young: gc.YoungCopying}, "sticky,steele": {Young: gc.YoungSticky, Barrier: gc.Steele()}, "copying,satb": {Young: gc.YoungCopying, Barrier: gc.SATB()},
	} {
		config.Verify, config.MaxHeap = true, 4<<20
		t.Run(name, func(t *testing.T) { shuffleBesideTheMarker(t, config) })
	}
}

func shuffleBesideTheMarker(t *testing.T, config gc.Config) {
	const slots = 20_000
	r := rig.NewConcurrent(t, 32<<20, config)
	defer r.Close()
	table := r.Refs(slots)
	r.Root(table)
	ids := make([]gc.Ref, slots)
	random := rand.New(rand.NewPCG(1, 2))
	for i := uint32(0); r.S.Meter.MajorCollections < 20; i++ {
		a, b := random.Uint32N(slots), random.Uint32N(slots-8)
		switch held := r.Get(table, a); {
		case i%64 == 0:
			r.Must(r.M.Copy(table, (b+1)*object.WordSize, table, b*object.WordSize, 7*object.WordSize))
			copy(ids[b+1:b+8], ids[b:])
		case i%2 == 0:
			r.Set(table, a, r.Get(table, b))
			r.Set(table, b, held)
			ids[a], ids[b] = ids[b], ids[a]
		default:
			r.Alloc(abi.LayoutBytes, []uint32{8, 100, 1000, 9000}[min(3, i%16/3)]*(i%3))
			ids[a] = gc.Ref(i)
			r.Set(table, a, r.Alloc(abi.LayoutBytes, 4))
			r.Poke(r.Get(table, a), 0, ids[a])
		}
		if i%5000 == 0 {
			r.Slice.Grow(1)
			r.Layout("late", 1, 0)
		}
	}
	for i, id := range ids {
		if token := r.Get(table, uint32(i)); id != 0 && r.Get(token, 0) != id {
			t.Fatalf("slot %d has id %d, want %d", i, r.Get(token, 0), id)
		}
	}
}

func TestCancelledCollectionLosesNothing(t *testing.T) {
	r := rig.New(t, 16<<20, gc.Config{})
	r.List(1000)
	cancelled, cancel := context.WithCancel(rig.Ctx)
	cancel()
	if err := r.M.Collect(cancelled, abi.CollectFull); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want context.Canceled", err)
	}
	if r.Collect(); r.Stats().LiveBytes != 1000*object.MinBytes {
		t.Fatalf("%d bytes are live, want %d", r.Stats().LiveBytes, 1000*object.MinBytes)
	}
}

func TestCycleThatCannotEndIsAbandonedWithoutLoss(t *testing.T) {
	r := rig.New(t, 4<<20, gc.Config{Verify: true})
	holder := r.Refs(2)
	r.Root(holder)
	old := r.Refs(1)
	r.Set(holder, 0, old)
	r.Set(old, 0, r.Refs(5000))
	r.Collect()

	// The guest hides old in a local whenever the marker runs, so its mark ages.
	abandoned := 0
	for ; ; abandoned++ {
		r.Must(r.C.FinishCycle(rig.Ctx))
		r.Start()
		r.Set(holder, 0, 0)
		for i := 0; i < 4*generational.MinLinger*mark.LogEntries && r.C.Phase == generational.Marking; i++ {
			r.Set(holder, 1, holder)
		}
		if r.Set(holder, 0, old); r.C.Phase == generational.Marking {
			break
		}
		if r.M.FastPath().Marking != 0 || abandoned > object.MarkPairs {
			t.Fatalf("after %d abandoned cycles: %+v", abandoned, r.M.FastPath())
		}
	}
	r.Must(r.C.FinishCycle(rig.Ctx)) // the verifier would object to a stale mark
	if abandoned == 0 || !r.InUse(r.Get(old, 0)) {
		t.Fatalf("%d cycles were abandoned", abandoned)
	}
}

func TestStoresMakeTheNextAllocationEndTheCycle(t *testing.T) {
	r := rig.New(t, 4<<20, gc.Config{})
	r.List(5000)
	r.Start()
	holder := r.Refs(1)
	for range 20 * mark.LogEntries {
		r.Set(holder, 0, holder)
	}
	if f := r.M.FastPath(); r.C.Phase != generational.Marking || f.Alloc != f.AllocLimit {
		t.Fatalf("in phase %d, the guest can still allocate in line: %+v", r.C.Phase, f)
	}
}

func TestFreeMemoryGoesBackToTheSystem(t *testing.T) {
	for name, shrink := range map[string]func(r *rig.Rig){
		"on collect": (*rig.Rig).Collect,
		"by allocation": func(r *rig.Rig) {
			for range 128 << 10 {
				r.Alloc(abi.LayoutBytes, 1000)
			}
		},
	} {
		r := rig.New(t, 128<<20, gc.Config{})
		table := r.Refs(48)
		root := r.Root(table)
		for i := range uint32(48) {
			r.Set(table, i, r.Alloc(abi.LayoutBytes, 1<<20))
			r.Poke(r.Get(table, i), 100, 1)
		}
		r.Mem().Store(root, 0)
		shrink(r)
		if released := r.Stats().ReleasedBytes; released < 36<<20 || released != uint64(r.Slice.Released) {
			t.Errorf("%s: released %d bytes of 48 MiB, and the memory saw %d", name, released, r.Slice.Released)
		}
		if strings.Trim(string(r.Mem()[r.Alloc(abi.LayoutBytes, 40<<20):][:40<<20]), "\x00") != "" {
			t.Errorf("%s: an object over released and unreleased pages is not zero", name)
		}
	}
}

func TestIncrementalRunIsRepeatable(t *testing.T) {
	rig.SingleGoroutine(t)
	run := func(young gc.Young) (gc.Stats, string) {
		r := rig.NewConcurrent(t, 16<<20, gc.Config{Mark: gc.MarkIncremental, Young: young, Barrier: gc.Steele(), Nursery: nursery.MinSize})
		phases(r, 1<<20, atRandom)
		r.M.Idle()
		s := r.Stats()
		s.MaxPause, s.P99Pause, s.TotalPause = 0, 0, 0
		return s, string(r.Mem())
	}
	for name, young := range rig.Generations {
		first, firstMemory := run(young)
		if second, memory := run(young); first != second || memory != firstMemory || first.MajorCollections < 3 || first.ConcurrentMark != 0 {
			t.Errorf("%s: the memories or the statistics differ, or show too little:\n%+v\n%+v", name, first, second)
		}
	}
}

func TestYoungObjectsOutliveAnAbandonedCycle(t *testing.T) {
	rig.UnderEachCollector(t, func(r *rig.Rig) {
		holder, source := r.BehindTheMarker()
		r.Set(holder, 0, r.Stamped())
		for i := 0; i < 4*generational.MinLinger*mark.LogEntries && r.C.Phase == generational.Marking; i++ {
			r.Set(holder, 1, holder)
		}
		if r.C.Phase == generational.Marking || r.S.Meter.MajorCollections != 0 {
			r.T.Fatalf("the cycle was not abandoned")
		}
		r.Minor()
		r.Collect()
		r.WantStamped(func() gc.Ref { return r.Get(holder, 0) })
		r.WantStamped(func() gc.Ref { return r.Get(source, 0) })
	})
}

func TestYoungGenerationRestsWhileAllSurvivesAndThenComesBack(t *testing.T) {
	rig.SingleGoroutine(t)
	r := rig.New(t, 128<<20, gc.Config{Young: gc.YoungCopying, Verify: true})
	head := r.List(500_000)
	if s := r.Stats(); s.PromotedBytes > s.AllocatedBytes/2 {
		t.Fatalf("most of the list was copied: %+v", s)
	}
	garbage := func(bytes int) {
		for range bytes / 1024 {
			r.Set(r.At(head), 1, r.Refs(254))
		}
	}
	garbage(generational.LongestRest)
	before := r.Stats()
	if garbage(8 << 20); r.Stats().MinorCollections < before.MinorCollections+8 {
		t.Fatalf("%+v", r.Stats())
	}
	r.Collect()
}

// Remembered slots count towards the nursery, so here every refill begins with a minor collection.
func TestCyclesRunThoughEachBufferFillsTheNursery(t *testing.T) {
	rig.SingleGoroutine(t)
	const slots = 1 << 14
	for _, c := range []struct {
		nursery    uint64
		copies     uint32
		safepoints bool
	}{{2 * pages.BlockSize, 8, false}, {pages.BlockSize, 1, true}} {
		r := rig.New(t, 64<<20, gc.Config{Mark: gc.MarkIncremental, Young: gc.YoungCopying, Nursery: c.nursery})
		array := r.Refs(slots * c.copies)
		r.Root(array)
		for i := range uint32(1 << 19) {
			held := r.Refs(1)
			for j := range c.copies {
				r.Set(array, i%slots*c.copies+j, held)
			}
			if c.safepoints && i%100 == 0 {
				r.Must(r.M.Safepoint(rig.Ctx))
			}
		}
		if s := r.Stats(); s.PeakHeapBytes > 4<<20 {
			t.Errorf("%+v: under 1 MiB is live, and the heap reached %d bytes in %d cycles", c, s.PeakHeapBytes, s.MajorCollections)
		}
	}
}
