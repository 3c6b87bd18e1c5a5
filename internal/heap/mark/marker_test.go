package mark_test

import (
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/dev/rig"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

func TestObjectMovedBehindTheMarkerSurvives(t *testing.T) {
	moves := map[string]func(r *rig.Rig, holder, source, target gc.Ref){
		"store": func(r *rig.Rig, holder, _, target gc.Ref) { r.Set(holder, 1, target) },
		"copy":  func(r *rig.Rig, holder, source, _ gc.Ref) { r.Must(r.M.Copy(holder, 4, source, 0, 4)) },
		"root":  func(r *rig.Rig, _, _, target gc.Ref) { r.Root(target) },
		"frame": func(r *rig.Rig, _, _, target gc.Ref) {
			frame, err := r.M.Enter(1)
			r.Must(err)
			r.Mem().Store(gc.Slot(frame), target)
		},
		"new object": func(r *rig.Rig, holder, _, target gc.Ref) {
			box := r.Refs(1)
			r.Set(box, 0, target)
			r.Set(holder, 0, box)
		},
		"posted batch": func(r *rig.Rig, holder, _, target gc.Ref) {
			r.C.Marking.Running().Store(true) // a goroutine that never gets a turn
			r.Set(holder, 1, target)
			for len(r.C.Marking.Inbox()) == 0 {
				r.Set(holder, 1, target)
			}
			r.C.Marking.Running().Store(false)
		},
		"full batches": func(r *rig.Rig, holder, source, target gc.Ref) {
			r.Set(holder, 1, target)
			r.Poke(source, 0, 0) // before a full batch makes the marker step
			for range 3 * mark.LogEntries {
				r.Set(holder, 0, holder)
			}
		},
		"in-line log": func(r *rig.Rig, holder, _, target gc.Ref) {
			f := r.M.FastPath()
			r.Poke(holder, 1, target)
			for i, word := range []gc.Ref{holder, holder + 4, 0, target} {
				r.Poke(gc.Ref(f.Log), uint32(i), word)
			}
			r.Must(r.M.Advance(f.Alloc, f.Stack, f.Log+contract.LogEntrySize))
		},
	}
	for name, move := range moves {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t, 4<<20, gc.Config{})
			holder, source, target := rig.HideObject(r)
			move(r, holder, source, target)
			r.Set(source, 0, 0)
			r.Must(r.C.FinishCycle(rig.Ctx))
			if !r.InUse(target) {
				t.Fatal("the object was freed")
			}
		})
	}
}

func TestObjectMovedBehindTheMarkerIsLostWithoutBarrier(t *testing.T) {
	r := rig.New(t, 4<<20, gc.Config{Barrier: gc.NoBarrier()})
	holder, source, target := rig.HideObject(r)
	r.Set(holder, 1, target)
	r.Set(source, 0, 0)
	r.Must(r.C.FinishCycle(rig.Ctx))
	if r.InUse(target) {
		t.Fatal("the object survived, so the scenario does not need a barrier")
	}
}

func TestMarkerNeverReadsNewObjects(t *testing.T) {
	r := rig.New(t, 4<<20, gc.Config{})
	old := r.Refs(2)
	r.Root(old)
	r.Start()
	for i, words := range []uint32{2, 5000} {
		fresh := r.Refs(words)
		r.Set(old, uint32(i), fresh)
		clear(r.Mem()[fresh.Start():fresh]) // as a weakly ordered processor may show it
	}
	r.Must(r.C.FinishCycle(rig.Ctx))
	if !r.InUse(r.Get(old, 0)) || !r.InUse(r.Get(old, 1)) {
		t.Fatal("an object allocated during marking was freed")
	}
}

func TestLargeArrayIsScannedInSlices(t *testing.T) {
	r := rig.New(t, 16<<20, gc.Config{})
	array := r.Refs(1 << 20)
	r.Root(array)
	last := r.Refs(1)
	r.Set(array, 1<<20-1, last)
	r.Must(r.C.FinishCycle(rig.Ctx)) // the array was large enough to start one
	r.Start()
	r.Step(1)
	if work := r.C.Marking.Progress(); work > object.HeaderSize+mark.SliceWords*object.WordSize {
		t.Fatalf("the smallest step read %d bytes", work)
	}
	if r.Must(r.C.FinishCycle(rig.Ctx)); !r.Black(last) {
		t.Fatal("the last element was not marked")
	}
}
