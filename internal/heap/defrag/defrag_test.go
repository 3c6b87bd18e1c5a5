package defrag_test

import (
	"testing"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/dev/rig"
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/generational"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

const cells, cellSize = 256 << 10, 56

// thinned returns a table of 16 MiB of numbered cells, of which all but one in so many have been dropped.
func thinned(t *testing.T, config gc.Config, oneIn uint32) (r *rig.Rig, check func()) {
	config.Mark, config.Nursery = gc.MarkIncremental, 256<<10
	r = rig.New(t, 64<<20, config)
	table := r.Root(r.Refs(cells))
	for i := range uint32(cells) {
		cell := r.Alloc(abi.LayoutBytes, cellSize)
		r.Poke(cell, 0, gc.Ref(i))
		r.Set(r.At(table), i, cell)
	}
	r.Collect()
	for i := range uint32(cells) {
		if i%oneIn != 0 {
			r.Set(r.At(table), i, 0)
		}
	}
	return r, func() {
		for i := uint32(0); i < cells; i += oneIn {
			if got := r.Get(r.Get(r.At(table), i), 0); got != gc.Ref(i) {
				t.Fatalf("cell %d has %d", i, got)
			}
		}
	}
}

// churn makes garbage that dies young.
func churn(r *rig.Rig, bytes int) {
	for range bytes / 4000 {
		r.Alloc(abi.LayoutBytes, 4000)
	}
}

func TestMemoryIsGivenBackWhenAGuestDropsMostOfItsData(t *testing.T) {
	r, check := thinned(t, gc.Config{Young: gc.YoungCopying, Verify: true}, 50)
	churn(r, 200<<20)
	if s := r.Stats(); s.HeapBytes > 3<<20 || s.EvacuatedBytes < cells/50*cellSize*9/10 || s.Compactions != 0 || r.Slice.Released < 10<<20 {
		t.Errorf("%d bytes have been released, with %+v", r.Slice.Released, s)
	}
	check()
}

func TestASetHasNothingOfTheLast(t *testing.T) {
	r := rig.New(t, 64<<20, gc.Config{})
	first := r.At(r.Root(r.Refs(1)))
	r.Root(r.Alloc(abi.LayoutBytes, 40<<20)) // to reach another piece of the index
	r.List(100_000)
	last := r.At(r.Root(r.Refs(1)))
	r.Collect()
	var chooser defrag.Chooser
	for _, pair := range [][2]gc.Ref{{first, last}, {last, first}, {first, last}} {
		in, out := pair[0], pair[1]
		set := chooser.ChooseAny(r.C.Space, func(n int) bool { return n == int(in/pages.BlockSize) })
		if !set.Has(in) || set.Has(out) {
			t.Fatalf("the set for %#x has it: %t; and has %#x: %t", in, set.Has(in), out, set.Has(out))
		}
	}
}

func TestFullCollectionOfAHeapThatIsMostlyGapsCompactsIt(t *testing.T) {
	r, check := thinned(t, gc.Config{Young: gc.YoungCopying, Verify: true}, 50)
	if r.Collect(); r.Stats().HeapBytes > r.Stats().LiveBytes+2*pages.BlockSize || r.Stats().Compactions != 1 {
		t.Errorf("%+v", r.Stats())
	}
	check()
}

func TestMatureObjectsMoveOnlyWhereThatIsTheDefaultOrIsAskedFor(t *testing.T) {
	for _, c := range []struct {
		config gc.Config
		moves  bool
	}{
		{gc.Config{Young: gc.YoungCopying}, true},
		{gc.Config{Young: gc.YoungCopying, Defrag: gc.DefragNone}, false},
		{gc.Config{Young: gc.YoungCopying, Defrag: gc.DefragCompact}, false},
		{gc.Config{Young: gc.YoungSticky}, false},
		{gc.Config{Young: gc.YoungNone}, false},
		{gc.Config{Young: gc.YoungSticky, Defrag: gc.DefragEvacuate}, true},
	} {
		r, check := thinned(t, c.config, 50)
		r.Collect()
		r.Collect()
		if s := r.Stats(); (s.EvacuatedBytes+s.CompactedBytes > 0) != c.moves {
			t.Errorf("%+v: %d bytes evacuated, and %d compacted", c.config, s.EvacuatedBytes, s.CompactedBytes)
		}
		check()
	}
}

func TestHeapThatIsNotFragmentedChoosesNothing(t *testing.T) {
	r, _ := thinned(t, gc.Config{Young: gc.YoungCopying}, 1)
	r.Collect()
	if r.Start(); r.C.Nursery.Chosen != nil || r.Stats().EvacuatedBytes+r.Stats().Compactions != 0 {
		t.Errorf("%+v", r.Stats())
	}
}

// evacuating returns a heap whose sparse blocks are about to be emptied.
func evacuating(t *testing.T, config gc.Config) (*rig.Rig, func()) {
	r, check := thinned(t, config, 8)
	for range 2 {
		r.Must(r.C.FinishCycle(rig.Ctx))
		r.Start()
		r.Must(r.C.FinishMarking(rig.Ctx))
		r.C.Sweep(1 << 20)
	}
	if r.C.Phase != generational.Evacuating {
		t.Fatal("nothing was chosen")
	}
	return r, check
}

func TestShorterPauseTargetTakesMoreSteps(t *testing.T) {
	steps := func(config gc.Config) (n int) {
		r, check := evacuating(t, config)
		for moved := uint64(0); r.C.Phase == generational.Evacuating; {
			if r.Must(r.M.Safepoint(rig.Ctx)); r.Stats().EvacuatedBytes > moved {
				n, moved = n+1, r.Stats().EvacuatedBytes
			}
		}
		check()
		return n
	}
	if usual, short := steps(gc.Config{Young: gc.YoungCopying}), steps(gc.Config{Young: gc.YoungCopying, PauseTarget: 50_000}); usual < 5 || short < 8*usual {
		t.Errorf("it takes %d steps, and %d with a tenth of the target", usual, short)
	}
}

func TestGuestThatStopsAllocatingDoesNotLogForEver(t *testing.T) {
	r, check := evacuating(t, gc.Config{Young: gc.YoungCopying, Verify: true})
	r.Must(r.C.Evacuate(1))
	holder := r.Root(r.Refs(1))
	for i := 0; r.M.FastPath().Marking != 0; i++ {
		if r.Set(r.At(holder), 0, r.At(holder)); i > 1000*mark.LogEntries {
			t.Fatal("it is still logging")
		}
	}
	churn(r, 1<<20)
	r.Collect()
	check()
}

func TestNothingMovesWhileCollectionIsInhibited(t *testing.T) {
	r, check := evacuating(t, gc.Config{Young: gc.YoungCopying, MaxHeap: 24 << 20})
	r.Must(r.M.Inhibit(true))
	var err error
	for err == nil {
		_, err = r.M.Alloc(rig.Ctx, abi.LayoutBytes, cellSize)
	}
	if rig.WantError(t, err, gc.ErrOutOfMemory, "turn the collector on"); r.Stats().EvacuatedBytes != 0 || r.C.Phase != generational.Idle {
		t.Errorf("in phase %d, with %+v", r.C.Phase, r.Stats())
	}
	check()
}
