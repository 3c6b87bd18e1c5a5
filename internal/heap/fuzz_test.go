package heap_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/gc/collectors/markcompact"
	"github.com/wasmgc/wasmgc/gc/collectors/marksweep"
	"github.com/wasmgc/wasmgc/gc/collectors/refcount"
	"github.com/wasmgc/wasmgc/gc/collectors/semispace"
	"github.com/wasmgc/wasmgc/internal/dev/rig"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
	"github.com/wasmgc/wasmgc/internal/heap"
	"github.com/wasmgc/wasmgc/internal/heap/generational"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

func FuzzCallsAndWildWrites(f *testing.F) {
	for seed := range uint64(20) {
		f.Add([]byte(testenv.RandomChoices(seed, 1000)))
	}
	f.Fuzz(func(t *testing.T, input []byte) { scribble(t, input) })
}

func TestScribblingEndsInAnErrorAtWorst(t *testing.T) {
	runs, detected := testenv.Size(2000, 300), 0
	for seed := range runs {
		if scribble(t, testenv.RandomChoices(uint64(seed), 2000)) {
			detected++
		}
	}
	if detected < runs/3 {
		t.Fatalf("only %d of %d runs did damage that was noticed", detected, runs)
	}
}

// A vandal mixes calls with wild writes.
type vandal struct {
	*rig.Rig
	testenv.Choices
	objects []gc.Ref
	handles []*gc.Handle
	// unreleased counts the values that are owned.
	unreleased int
	forwards   bool
}

// scribble reports whether the heap noticed any damage.
func scribble(t *testing.T, c testenv.Choices) (detected bool) {
	config := gc.Config{
		Verify: c.Below(2) == 0, Stress: c.Below(5) == 0, Young: gc.Young(1 + c.Below(3)), Mark: gc.Mark(c.Below(3)),
		Barrier: testenv.Pick(&c, gc.Dijkstra(), gc.Steele(), gc.SATB(), gc.Naive()), ShadowStack: 4 << 10, Nursery: pages.BlockSize,
		Limits: gc.Limits{Roots: 100, Weak: 20, Finalizers: 20, Handles: 20, Owned: 10, Layouts: 10},
	}
	var guest heap.Guest
	if c.Below(3) == 0 {
		config.Collector = testenv.Pick(&c, semispace.Plan, marksweep.Plan, markcompact.Plan, refcount.Plan)
		config.Young, config.Mark, config.Barrier, config.Nursery = 0, 0, nil, 0
	}
	if config.Young != gc.YoungCopying && (config.Collector == nil || config.Collector.Conservative) && c.Below(2) == 0 {
		guest = rig.Conservative
	}
	if config.Collector == nil && guest.Conservative == nil && c.Below(3) == 0 {
		config.Defrag = gc.DefragBrooks
	}
	v := &vandal{forwards: config.Defrag == gc.DefragBrooks, Rig: rig.NewFor(t, 2<<20, config, guest)}
	v.Choices, v.objects = c[:min(len(c), 4000)], []gc.Ref{v.Refs(1)}
	var err error
	for len(v.Choices) > 0 && v.Err() == nil {
		err = v.act()
		_, atLimit := errors.AsType[*gc.LimitError](err)
		if !atLimit && v.Err() == nil && err != nil &&
			!errors.Is(err, gc.ErrInvalidArgument) && !errors.Is(err, gc.ErrOutOfMemory) && !errors.Is(err, gc.ErrStackOverflow) {
			t.Fatalf("an error of no known kind: %v", err)
		}
	}
	err = v.M.Collect(rig.Ctx, abi.CollectFull)
	_, misuse := errors.AsType[*gc.MisuseError](err)
	if _, lost := errors.AsType[*gc.LostObjectError](err); err != nil && !lost && !misuse && !errors.Is(err, gc.ErrCorrupt) && !v.misled(err) {
		t.Fatal(err)
	}
	if v.Close(); v.unreleased != 0 {
		t.Fatalf("%d owned values were not released exactly once", v.unreleased)
	}
	return err != nil
}

// misled reports whether a plug-in has broken a rule. Forged objects can lead it to, but no damage may make it panic.
func (v *vandal) misled(err error) bool {
	return errors.Is(err, gc.ErrCollector) && !strings.Contains(err.Error(), "panicked")
}

func (v *vandal) recent() gc.Ref {
	return v.objects[len(v.objects)-1-v.Below(min(len(v.objects), 256))]
}

// near is an object, or somewhere in or around one.
func (v *vandal) near() gc.Ref {
	return v.recent() + testenv.Pick[gc.Ref](&v.Choices, 0, 0, 0, 0, 4, 8, 16, 1, ^gc.Ref(3), ^gc.Ref(7))
}

func (v *vandal) word() gc.Ref {
	switch v.Below(8) {
	case 0:
		return gc.Ref(v.Word())
	case 1:
		return gc.Ref(v.Below(10000))
	case 2:
		return gc.Ref(object.Kept+object.Mark(v.Below(20)))<<24 | gc.Ref(v.Below(8))<<16 | gc.Ref(v.Below(5))
	case 3:
		return gc.Ref(len(v.Mem()) - v.Below(17))
	}
	return v.near()
}

func (v *vandal) small() uint32 { return uint32(testenv.Pick(&v.Choices, 0, 4, 8, v.Below(40))) }

func (v *vandal) act() error {
	m := v.M
	switch v.Below(14) {
	case 0, 1, 2:
		return v.made(m.Alloc(rig.Ctx, gc.LayoutID(v.Below(3))|testenv.Pick(&v.Choices, 0, 0, 0, object.UnprotectedID), 1<<v.Below(16)+v.small()))
	case 3:
		if at := gc.Addr(v.near()) &^ 3; v.Mem().Contains(at, object.WordSize) {
			v.Write(gc.Slot(at), v.word())
		}
	case 4:
		return m.Store(v.near(), v.small(), v.word())
	case 5:
		return m.Copy(v.near(), v.small(), v.word(), v.small(), v.small())
	case 6:
		if v.C.Collector == nil {
			break
		}
		if v.C.Phase == generational.Idle {
			return v.startCycle()
		}
		if v.C.Phase == generational.Evacuating && v.forwards && v.C.Forwarding() == nil && v.C.Nursery.Chosen != nil {
			return v.C.Flip()
		} else if v.C.Phase == generational.Evacuating {
			return v.C.Evacuate(1)
		}
		if v.C.Phase == generational.Marking {
			v.Flush()
			v.C.Marking.Work(func(k *mark.Turn) { k.StepAsWorkers(testenv.Pick(&v.Choices, 1, 2, 8), uint64(v.Below(200))) })
		}
	case 7:
		return errors.Join(m.Safepoint(rig.Ctx), m.Collect(rig.Ctx, testenv.Pick[uint32](&v.Choices, 1, 1, 1, 0)))
	case 8:
		return v.made(m.Weak(rig.Ctx, v.near(), v.word()))
	case 9:
		return testenv.Pick(&v.Choices, m.Pin, m.Unpin, m.Unprotect, m.DropRefs)(v.near())
	case 10:
		return v.query()
	case 11:
		return v.actInLine()
	case 12:
		return v.actAsHost()
	case 13:
		return testenv.Pick(&v.Choices, m.Root, m.Unroot)(gc.Slot(v.word()))
	}
	return nil
}

func (v *vandal) startCycle() error {
	switch {
	case !v.C.MayMove(0):
		return v.C.StartMarking()
	case v.Below(4) == 0:
		return v.C.Compact(rig.Ctx)
	}
	return v.C.StartEmptying(func(int) bool { return true })
}

func (v *vandal) made(held gc.Ref, err error) error {
	if err != nil {
		return err
	}
	v.objects = append(v.objects, held)
	slot := gc.Slot(8 + len(v.objects)%64*object.WordSize)
	v.Mem().Store(slot, held)
	return v.M.Root(slot)
}

func (v *vandal) query() (err error) {
	switch m := v.M; v.Below(13) {
	case 0:
		_, err = testenv.Pick(&v.Choices, m.WeakKey, m.WeakValue, m.Base, m.Forward)(v.near())
	case 1:
		_, err = m.Finalizer(v.near(), v.word(), uint32(v.Below(5)))
	case 2:
		_, err = m.NextFinalizer(gc.Slot(testenv.Pick(&v.Choices, 8, v.word())))
	case 3:
		err = m.CancelFinalizer(gc.FinalizerID(v.small()))
	case 4:
		_, err = m.Hash(v.near())
	case 5:
		_, err = m.Layout(v.small(), gc.Addr(v.word()), uint32(v.Below(2)), gc.Addr(v.word()), v.small())
	case 6:
		_, err = m.Enter(uint32(v.word()) >> v.Below(32))
	case 7:
		err = m.Leave(gc.Addr(m.FastPath().Stack) - gc.Addr(v.small()))
	case 8:
		_, err = m.WeakSlot(gc.Slot(v.word()), v.word())
	case 9:
		err = testenv.Pick(&v.Choices, m.RootRange, m.UnrootRange)(gc.Addr(v.word()), 1<<v.Below(20))
	case 10:
		err = m.Inhibit(v.Below(4) == 3)
	case 11:
		err = m.CheckStore(gc.Addr(v.word()), v.small(), uint64(v.word()))
	case 12:
		err = m.CheckCopy(gc.Addr(v.word()), v.small(), gc.Addr(v.word()))
	}
	return err
}

// actInLine moves the cursors as in-line code does, over memory that holds anything.
func (v *vandal) actInLine() error {
	f := v.M.FastPath()
	fill := func(cursor *uint32, limit uint32, words int) {
		for ; words > 0 && *cursor+uint32(words*object.WordSize) < limit; words-- {
			v.Mem().Store(gc.Slot(*cursor), v.word())
			*cursor += object.WordSize
		}
	}
	switch v.Below(4) {
	case 0:
		v.objects = append(v.objects, gc.Ref(f.Alloc+object.HeaderSize))
		fill(&f.Alloc, f.AllocLimit, 4)
	case 1:
		fill(&f.Stack, f.StackLimit, 1)
	case 2:
		fill(&f.Log, f.LogLimit, 4)
	case 3:
		hint := byte(v.Below(3))
		for i := range f.YoungHintMask + 1 {
			v.Mem()[f.YoungHints+i] = hint
		}
	}
	return v.M.Advance(f.Alloc, f.Stack, f.Log)
}

func (v *vandal) actAsHost() error {
	m := v.M
	if len(v.handles) == 0 || v.Below(3) == 0 {
		handle, err := m.Hold(v.near())
		if err == nil {
			v.handles = append(v.handles, handle)
		}
		return err
	}
	var err error
	switch handle := testenv.Pick(&v.Choices, v.handles...); v.Below(6) {
	case 0:
		handle.Release()
	case 1:
		if err = m.Own(rig.Ctx, handle, 1, func() { v.unreleased-- }); err == nil {
			v.unreleased++
		}
	case 2:
		_, err = m.Bytes(handle.Ref())
	case 3:
		err = m.WriteBytes(handle.Ref(), v.small(), make([]byte, v.small()))
	case 4:
		_, err = m.Field(handle.Ref(), v.small())
	case 5:
		err = m.SetField(handle.Ref(), v.small(), v.word())
	}
	return err
}
