package generational_test

import (
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/dev/rig"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// intoMature has write give word 4 of a mature array the only reference to a young object, from word 1 of source.
func intoMature(t *testing.T, write func(r *rig.Rig, array, source gc.Ref)) {
	rig.UnderEachCollector(t, func(r *rig.Rig) {
		array := r.Refs(40 << 10)
		r.Root(array)
		r.Collect()
		source := r.Refs(2)
		r.Set(source, 1, r.Stamped())
		write(r, array, source)
		r.Minor()
		r.Start()
		r.WantStamped(func() gc.Ref { return r.Get(array, 4) })
	})
}

func TestHazardCopyOfAYoungReference(t *testing.T) {
	intoMature(t, func(r *rig.Rig, array, source gc.Ref) { r.Must(r.M.Copy(array, 12, source, 0, 8)) })
}

func TestHazardCopyEndsBeyondTheLast(t *testing.T) {
	intoMature(t, func(r *rig.Rig, array, source gc.Ref) {
		r.Must(r.M.Copy(array, 0, array, 64, 16))
		r.Must(r.M.Copy(array, 12, source, 0, 8))
	})
}

func TestHazardCopyStartsBeforeTheLast(t *testing.T) {
	intoMature(t, func(r *rig.Rig, array, source gc.Ref) {
		r.Must(r.M.Copy(array, 20, array, 64, 16))
		r.Must(r.M.Copy(array, 16, source, 4, 4))
	})
}

func TestHazardTooManyCopiesToPutOff(t *testing.T) {
	intoMature(t, func(r *rig.Rig, array, source gc.Ref) {
		r.Must(r.M.Copy(array, 12, source, 0, 8))
		r.Must(r.M.Copy(array, 100, array, 104, 150<<10))
	})
}

func TestHazardCopyInTheLog(t *testing.T) {
	intoMature(t, func(r *rig.Rig, array, source gc.Ref) {
		r.Poke(array, 4, r.Get(source, 1))
		r.C.Record([]object.Write{{Object: array, Slot: array.Slot(12) + contract.LoggedCopy, Old: 8}})
	})
}

func TestHazardWhiteValueInAFullBatch(t *testing.T) {
	rig.UnderEachCollector(t, func(r *rig.Rig) {
		holder, source := r.BehindTheMarker()
		r.Set(holder, 0, r.Get(source, 0))
		r.Set(source, 0, 0)
		for range mark.LogEntries {
			r.Set(holder, 1, holder)
		}
		r.WantStamped(func() gc.Ref { return r.Get(holder, 0) })
	})
}

func TestALongCopyDuringMarkingIsNotOnePause(t *testing.T) {
	const words, batches = 32 * mark.LogEntries, 32
	r := rig.New(t, 16<<20, gc.Config{Barrier: gc.SATB(), Sizer: rig.FixedBudget(8 << 20)})
	r.List(100_000)
	array, cell := r.Root(r.Refs(words+1)), r.Root(r.Refs(1))
	for i := range uint32(words + 1) {
		r.Set(r.At(array), i, r.At(cell))
	}
	r.Start()
	before := r.Stats().Pauses
	r.Must(r.M.Copy(r.At(array), 0, r.At(array), 4, 4*words))
	if got := r.Stats().Pauses - before; got != batches {
		t.Fatalf("%d batches helped the marker in %d pauses", batches, got)
	}
}
