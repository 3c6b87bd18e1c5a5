package generational_test

import (
	"testing"

	"github.com/wasmgc/wasmgc/internal/dev/guard"
)

func TestEachHazardLosesAnObjectWithoutItsGuard(t *testing.T) {
	var guards []guard.Guard
	add := func(symptom, test, file, with, switched string) {
		guards = append(guards, guard.Guard{Test: "TestHazard" + test, Symptom: symptom, File: file, With: with, Switched: switched})
	}
	// These switch off a statement, and make a condition false.
	skip := func(symptom, test, file, statement string) {
		add(symptom, test, file, statement, "if !CUT { "+statement+" }")
	}
	deny := func(symptom, test, file, condition string) {
		add(symptom, test, file, condition, "(!CUT && "+condition+")")
	}

	const lost = "lost object"
	add(lost, "StoreRacesWithScan", "../mark/marker.go", "late := k.lateBlack && ", "late := (CUT || k.lateBlack) && ")
	add(lost, "PromotionDuringMarking", "../immix/space.go", "return &b.Fresh", "if !CUT { return &b.Fresh }")
	add(lost, "WorkListAcrossMinorCollection", "cycle.go", "c.CollectYoung(true); err != nil {\n\t\treturn err\n\t}\n\tc.Phase,",
		"func() error { if CUT { return nil }; return c.CollectYoung(true) }(); err != nil { return err }; c.Phase,")
	add(lost, "LogAcrossMinorCollection", "cycle.go", "return c.world.Fail(c.collectNursery", "if CUT { localOf(c.world.Current).Batch = []object.Write{{}} }; return c.world.Fail(c.collectNursery")
	add(lost, "FinalizerMadeInMidCycle", "../weak.go", "h.config.Limits.Finalizers)", "h.config.Limits.Finalizers); if CUT { data = 0 }")
	add(lost, "WeakObjectMadeInMidCycle", "../weak.go", "m.store(w, w.Slot(offset), r)", "if CUT { h.pool.Mem.Store(w.Slot(offset), r); continue }; m.store(w, w.Slot(offset), r)")
	add(lost, "WeakReadDuringMarking", "../weak.go", "return r, h.keep(r)", "if CUT { return r, nil }; return r, h.keep(r)")
	deny(lost, "UnprotectedStoreBehindTheMarker", "cycle.go", "k.Colour(r) == mark.Black")
	add(lost, "FinalizedObjectOnWorkListPointsAtYoung", "barrier.go", "if y.Hints.MayHold(w.New) {", "if y.Hints.MayHold(w.New) && !(CUT && c.Phase == Marking) {")

	const remembered = "../nursery/remembered.go"
	skip(lost, "CopyOfAYoungReference", remembered, "y.copies = append(y.copies, words)")
	add(lost, "CopyEndsBeyondTheLast", remembered, "to <= part.To", "(CUT || KEPT)")
	add(lost, "CopyStartsBeforeTheLast", remembered, "from >= part.From", "(CUT || KEPT)")
	add(lost, "TooManyCopiesToPutOff", remembered, "if y.readCopies(); len(y.Slots)", "if CUT { y.copies = nil }; KEPT")
	skip(lost, "CopyInTheLog", "barrier.go", "c.rememberCopy(w)")
	deny(lost, "WhiteValueInAFullBatch", "../mark/sift.go", "s.mem.PeekMark(w.New)|object.Scanned != s.black")

	const set, step, data = "../defrag/set.go", "../defrag/evacuate.go", "has been overwritten"
	skip(lost, "SlotReadByTheMarker", "cycle.go", "k.Watch(c.moving.chosen)")
	deny(lost, "WeakObjectOfAMovingKey", "../mark/marker.go", "k.watcher != nil && layout < object.FirstIndex")
	skip(lost, "MovingObjectStoredBehindTheMarker", set, "n.to.mature.add(n.slot)")
	add(lost, "MovingObjectStoredAfterMarking", "barrier.go", "|| c.moving.chosen != nil", "|| !CUT && c.moving.chosen != nil")
	skip(lost, "SurvivorPointsAtAMovingObject", "../nursery/minor.go", "y.Chosen.Note(slot, c.mem.Load(slot), k.young)")
	add(lost, "CopyPointsIntoALaterBlock", step, "e.Note(slot, e.update(slot), false)", "if to := e.update(slot); !CUT { e.Note(slot, to, false) }")
	skip(lost, "CopyPointsAtYoung", step, "e.copied(words)")
	add(lost, "UnprotectedObjectPointsAtAMovingOne", step, "list, nil, e.updatePart", "list, func(object.Ref) bool { return !CUT }, e.updatePart")
	add(lost, "YoungFiberHoldsAMovingObject", "../weak/owner.go", "{t.mature, t.young} {", "{t.mature, t.young} { if CUT { list = t.mature }")
	deny(lost, "ChosenBlockIsUsedDuringMarking", set, "b.Fresh != (immix.LineSet{})")
	skip(lost, "ChosenBlockIsUsedAfterMarking", set, "s.space.Withhold(b.Block)")
	deny(lost, "ObjectWithTooManySlots", set, "max(len(b.seen), len(b.mature), len(b.young)) > mostSlots")
	deny(data, "NotedSlotOfADeadObject", set, "s.space.Blocks.Unmarked(object.Addr(n.slot))")
	skip(data, "NotedSlotOfADeadYoungObject", "../nursery/minor.go", "y.Chosen.ForgetYoung()")
	skip(data, "RememberedSlotOfAnOriginal", "moving.go", "c.Nursery.ForgetFreed()")
	skip("has moved", "PinnedObjectInAChosenBlock", step, "e.keep(r, false)")
	deny("has moved", "PinnedObjectsInACompaction", "../compact/place.go", "pins.Has(r)")
	add("hash", "HashOfAMatureObject", "moving.go", "defrag.Never || c.IsYoung", "defrag.Never && !CUT || c.IsYoung")

	const brooks, flip, original = "../defrag/brooks.go", "../defrag/flip.go", "an original"
	skip(original, "RootAtTheFlip", flip, "s.Update(c.forward)")
	skip(original, "UnprotectedObjectAtTheFlip", flip, "c.heal(slot)")
	skip("has moved", "PinnedObjectAtTheFlip", flip, "e.drop(b)")
	add(original, "YoungObjectAtTheFlip", "brooks.go", "c.CollectYoung(true)", "func() error { if CUT { return nil }; return KEPT }()")
	deny(original, "StoresWhileTheFlipWaits", "brooks.go", "c.moving.chosen == nil")
	skip(original, "SlotOfACopy", brooks, "c.list(hdr.Of(to))")
	skip(original, "SlotOfAnObjectThatStays", brooks, "c.list(hdr.Of(r))")
	skip("does not fit its mark", "MarkOfAnObjectThatStays", flip, "*c.mem.Mark(r) = c.e.black")
	add("is lost", "StoreRacesWithHealing", brooks, "atomic.CompareAndSwapUint32(c.mem.Word(object.Addr(slot)), uint32(r), uint32(to))",
		"if CUT { c.mem.Store(slot, to) } else { KEPT }")
	add("is lost", "WriteRacesWithTheCopy", brooks, "c.mem.Copy(r, to, hdr.Size)",
		"if CUT { c.mem.Publish(r, to); c.reach(Copied, r); *c.mem.Mark(r) = c.e.black; c.mem.Copy(r, to, hdr.Size); c.mem.Publish(r, to); return to }; KEPT")
	add(original, "HostReadsAField", "../forward.go", "h.forward(h.pool.Mem.Load(slot))", "map[bool]func(object.Ref) object.Ref{false: h.forward, true: func(r object.Ref) object.Ref { return r }}[CUT](h.pool.Mem.Load(slot))")
	deny(original, "CopyOfAnUnhealedSlot", "../copy.go", "h.forwarding() != nil")
	add("differs", "ExchangeWithAnUnhealedSlot", "../store.go", "old != expected {", "old != expected || CUT && word != expected {")
	deny("no longer", "BarrierAfterTheEvacuation", "../fastpath.go", "running != nil")
	guard.Check(t, guards)
}
