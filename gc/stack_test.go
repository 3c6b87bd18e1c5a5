package gc

import "testing"

func TestFiberThatRunsAfterItsScanIsScannedAgain(t *testing.T) {
	r := newRig(t, 8<<20, Config{Verify: true})
	fiber := result[Ref](r)(r.m.NewFiber(ctx, 0, 0, nil, nil))
	holder, moved := r.refs(1), r.refs(1)
	r.set(holder, 0, moved)
	// The last root is the first to be scanned.
	r.root(holder)
	r.root(fiber)
	r.start()
	r.step(1)
	r.marking.work(func(k *Marker) {
		if !r.queueFibers(k) || k.Colour(moved) != White {
			t.Error("the fiber has not been scanned ahead of the holder")
		}
	})

	_, _, err := r.m.Resume(fiber)
	r.must(err)
	r.mem.store(Slot(result[Addr](r)(r.m.Enter(1))), moved)
	r.m.Suspend(false)
	r.set(holder, 0, 0)
	if r.must(r.finishCycle(ctx)); !r.black(moved) {
		t.Fatal("what the fiber has taken was not marked")
	}
}

func TestWriteBelowTheLowMarkAndInsideTheWindowIsSeen(t *testing.T) {
	r := newRig(t, 8<<20, Config{Young: YoungCopying, frameWindow: 2 * wordSize})
	result[Addr](r)(r.m.Enter(3000))
	r.refs(1)
	r.minor()

	// In-line code can pop this far without telling the host.
	top := r.m.FastPath().StackBase
	r.must(r.m.Leave(Addr(top)))
	slot, young := Slot(top-2*wordSize), r.refs(1)
	r.poke(young, 0, 7)
	r.mem.store(slot, young)
	if r.minor(); r.at(slot) == young || r.get(r.at(slot), 0) != 7 {
		t.Fatal("the slot has not followed its object")
	}
}
