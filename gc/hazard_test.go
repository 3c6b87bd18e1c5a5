package gc

import (
	"errors"
	"testing"

	"github.com/wasmgc/wasmgc/abi"
)

// Each test here plays out one way in which a concurrent collector with a young
// generation can lose an object. guards_test.go checks that each can fail.

var generations = map[string]Young{"copying": YoungCopying, "sticky": YoungSticky}

// underEachCollector runs a test with each young generation and sound barrier.
func underEachCollector(t *testing.T, test func(r *rig)) {
	for youngName, young := range generations {
		for barrierName, barrier := range soundBarriers {
			t.Run(youngName+","+barrierName, func(t *testing.T) {
				test(newRig(t, 16<<20, Config{Young: young, Barrier: barrier, Verify: true, Sizer: fixedBudget(8 << 20)}))
			})
		}
	}
}

type fixedBudget uint64

func (b fixedBudget) Budget(Census) uint64 { return uint64(b) }

const stamp = 0x5eed0001

// stamped returns a small object whose word 1 shows whether it has been freed.
func (r *rig) stamped() Ref {
	object := r.refs(2)
	r.set(object, 1, stamp)
	return object
}

// wantStamped ends the cycle, and then checks the object that find gives.
func (r *rig) wantStamped(find func() Ref) {
	r.t.Helper()
	r.must(r.finishCycle(ctx))
	if object := find(); !r.inUse(object) || r.get(object, 1) != stamp {
		r.t.Fatalf("the object at %#x has been freed", object)
	}
}

// behindTheMarker starts a cycle in which holder is black, and word 0 of source,
// which is grey, has the only reference to a white stamped object.
func (r *rig) behindTheMarker() (holder, source Ref) {
	sourceRoot, holderRoot := r.root(r.refs(2)), r.root(r.refs(2))
	target := r.stamped()
	r.set(r.at(sourceRoot), 0, target)
	r.start()
	r.step(1)
	if holder, source = r.at(holderRoot), r.at(sourceRoot); !r.black(holder) || r.black(source) {
		r.t.Fatalf("the marker did not take the last root first")
	}
	return holder, source
}

// raceWithScan moves a reference from the unscanned end of an array to its
// scanned start.
func (r *rig) raceWithScan() (array Ref) {
	const last = 8 * sliceWords
	array = r.refs(last + 1)
	r.root(array)
	r.set(array, last, r.stamped())
	r.start()
	r.step(1)
	r.set(array, 0, r.get(array, last))
	r.set(array, last, 0)
	r.flush()
	return array
}

func TestHazardStoreRacesWithScan(t *testing.T) {
	underEachCollector(t, func(r *rig) {
		array := r.raceWithScan()
		r.wantStamped(func() Ref { return r.get(array, 0) })
	})
}

func TestNaiveBarrierLosesAStoreThatRacesWithAScan(t *testing.T) {
	r := newRig(t, 4<<20, Config{Barrier: Naive(), Verify: true})
	holder, source := r.behindTheMarker()
	r.set(holder, 0, r.get(source, 0))
	r.set(source, 0, 0)
	r.wantStamped(func() Ref { return r.get(holder, 0) }) // it does catch the plain case

	r = newRig(t, 4<<20, Config{Barrier: Naive(), Verify: true})
	r.raceWithScan()
	if _, lost := errors.AsType[*LostObjectError](r.finishCycle(ctx)); !lost {
		t.Fatal("nothing was lost")
	}
}

func TestHazardPromotionDuringMarking(t *testing.T) {
	underEachCollector(t, func(r *rig) {
		holder, _ := r.behindTheMarker()
		r.set(holder, 0, r.stamped())
		r.minor()
		r.minor()
		if r.isYoungRef(r.get(holder, 0)) || r.phase != phaseMarking {
			r.t.Fatalf("the object was not promoted during marking")
		}
		r.wantStamped(func() Ref { return r.get(holder, 0) })
	})
}

func TestHazardWorkListAcrossMinorCollection(t *testing.T) {
	underEachCollector(t, func(r *rig) {
		root := r.root(r.stamped())
		r.collect()
		young := r.refs(1)
		r.set(young, 0, r.at(root))
		r.mem.store(root, young)
		r.start() // with the only path to a mature object on the work list
		r.root(r.refs(1))
		r.minor()
		r.wantStamped(func() Ref { return r.get(r.at(root), 0) })
	})
}

func TestHazardLogAcrossMinorCollection(t *testing.T) {
	underEachCollector(t, func(r *rig) {
		_, source := r.behindTheMarker()
		box := r.root(r.refs(1))
		r.set(r.at(box), 0, r.get(source, 0))
		r.set(source, 0, 0)
		r.minor()
		r.minor()
		r.list(1000) // over the place that the log knows the box by
		if len(r.m.batch) == 0 && r.phase == phaseMarking {
			r.t.Fatalf("the log did not outlast the minor collections")
		}
		r.wantStamped(func() Ref { return r.get(r.at(box), 0) })
	})
}

func TestHazardFinalizerMadeInMidCycle(t *testing.T) {
	underEachCollector(t, func(r *rig) {
		holder, source := r.behindTheMarker()
		id := result[FinalizerID](r)(r.m.Finalizer(holder, r.get(source, 0), abi.FinalizeUnordered))
		r.set(source, 0, 0)
		r.wantStamped(func() Ref { return r.finalizers.record(id).data })
	})
}

func TestHazardWeakObjectMadeInMidCycle(t *testing.T) {
	underEachCollector(t, func(r *rig) {
		holder, source := r.behindTheMarker()
		frame := Slot(result[Addr](r)(r.m.Enter(1)))
		weak := result[Ref](r)(r.m.Weak(ctx, r.get(source, 0), holder))
		r.mem.store(frame, weak)
		r.set(source, 0, 0)
		r.wantStamped(func() Ref { return r.get(r.at(frame), 0) })
	})
}

func TestHazardWeakReadDuringMarking(t *testing.T) {
	underEachCollector(t, func(r *rig) {
		holder := r.root(r.refs(1))
		weak := r.root(result[Ref](r)(r.m.Weak(ctx, r.stamped(), 0)))
		r.start()
		r.step(stepBudget)
		r.set(r.at(holder), 0, result[Ref](r)(r.m.WeakKey(r.at(weak))))
		r.wantStamped(func() Ref { return r.get(r.at(holder), 0) })
	})
}

func TestHazardUnprotectedStoreBehindTheMarker(t *testing.T) {
	underEachCollector(t, func(r *rig) {
		holder, source := r.behindTheMarker()
		r.must(r.m.Unprotect(holder))
		r.poke(holder, 0, r.get(source, 0))
		r.set(source, 0, 0)
		r.poke(holder, 1, r.stamped())
		r.minor()
		r.wantStamped(func() Ref { return r.get(holder, 0) })
		r.wantStamped(func() Ref { return r.get(holder, 1) })
	})
}

func TestHazardFinalizedObjectOnWorkListPointsAtYoung(t *testing.T) {
	underEachCollector(t, func(r *rig) {
		// The object has a list too long for the final pause, and then a young object.
		list := r.list(10_000)
		root := r.root(r.refs(3))
		r.set(r.at(root), 0, r.at(list))
		r.mem.store(list, 0)
		r.collect()
		object := r.at(root)
		r.mem.store(root, 0)
		result[FinalizerID](r)(r.m.Finalizer(object, 0, abi.FinalizeUnordered))
		r.start()
		if result[bool](r)(r.tryFinishMarking()) || len(r.finalizers.ready) != 1 {
			r.t.Fatalf("marking did not resume with the object resurrected")
		}

		// Its finalizer runs, and asks to be run again.
		out := r.root(0)
		r.root(0)
		result[FinalizerID](r)(r.m.NextFinalizer(out))
		r.set(object, 2, r.stamped())
		result[FinalizerID](r)(r.m.Finalizer(object, 0, abi.FinalizeUnordered))
		r.mem.store(out, 0)
		r.minor()
		r.wantStamped(func() Ref { return r.get(object, 2) })
	})
}
