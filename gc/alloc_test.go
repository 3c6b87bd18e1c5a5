package gc

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/wasmgc/wasmgc/abi"
)

func wantError(t *testing.T, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v; want %q mentioning %q", err, kind, text)
	}
}

func TestHolesAreReused(t *testing.T) {
	r := newRig(t, 16<<20, Config{})
	const lines = 4 * linesPerBlock
	table := r.refs(4096)
	r.root(table)
	for i := range uint32(lines) {
		if object := r.alloc(abi.LayoutBytes, lineSize-headerSize); i%4 == 0 {
			r.set(table, i, object)
		}
	}
	r.collect()
	size := r.space.size()
	r.alloc(abi.LayoutBytes, 4*lineSize-headerSize) // too large for any hole, and must not waste one
	for range lines / 4 {
		r.alloc(abi.LayoutBytes, 3*lineSize-headerSize)
	}
	if grown := r.space.size() - size; grown > 2*blockSize {
		t.Fatalf("the heap grew by %d bytes although its holes had room", grown)
	}
}

func TestHeapStaysInProportionToLiveData(t *testing.T) {
	singleGoroutine(t)
	const live = 8 << 20
	for name, size := range map[string]uint32{"small": 24, "medium": 3000, "large": 9000, "huge": 500_000} {
		for _, mark := range []Mark{MarkConcurrent, MarkStopTheWorld} {
			r := newRig(t, 64<<20, Config{Mark: mark})
			r.list(live / minObject)
			for range 8 * live / size {
				r.alloc(abi.LayoutBytes, size)
			}
			if s := r.Stats(); s.PeakHeapBytes > 3*live || s.MajorCollections < 4 || s.MajorCollections > 24 {
				t.Errorf("%s objects, mode %d: peak heap %d after %d cycles, with %d live", name, mark, s.PeakHeapBytes, s.MajorCollections, live)
			}
		}
	}
}

// With no goroutine, this is a guest that outruns the marker completely.
func TestAssistsAreBoundedAndKeepUpWithTheLimit(t *testing.T) {
	singleGoroutine(t)
	r := newRig(t, 64<<20, Config{MaxHeap: 12 << 20})
	r.list(8 << 20 / minObject)
	for range 32 << 20 / 64 {
		before, cycles := r.marking.progress.Load(), r.meter.MajorCollections
		r.alloc(abi.LayoutBytes, 56)
		work := r.marking.progress.Load()
		if work > before+maxAssist+finishBudget+stepBudget || r.meter.MajorCollections > cycles+1 {
			t.Fatalf("one allocation did %d bytes of marking; the pacer is %+v", work-before, r.pacer)
		}
	}
	if r.meter.MajorCollections < 8 {
		t.Fatalf("only %d cycles", r.meter.MajorCollections)
	}
}

func TestFullHeapIsAnErrorThatLosesNothing(t *testing.T) {
	for _, c := range []struct {
		config Config
		memory int
		text   string
	}{
		{Config{MaxHeap: 1 << 20}, 16 << 20, "the heap limit is 1.0 MiB"},
		{Config{MaxHeap: 1 << 20, Mark: MarkStopTheWorld}, 16 << 20, "the heap limit is 1.0 MiB"},
		{Config{}, 3 << 19, "memory cannot grow"},
	} {
		r := newRig(t, c.memory, c.config)
		head, cells := r.root(0), 0
		for ; ; cells++ {
			cell, err := r.m.Alloc(ctx, abi.LayoutRefs, 8)
			if err != nil {
				wantError(t, err, ErrOutOfMemory, c.text)
				break
			}
			r.set(cell, 0, r.mem.load(head))
			r.mem.store(head, cell)
		}
		if s := r.Stats(); s.LiveBytes != uint64(cells*minObject) || s.LiveBytes < 1000<<10 || s.PeakHeapBytes > 1<<20 {
			t.Fatalf("gave up with %d cells and %+v", cells, s)
		}
		r.mem.store(head, 0)
		r.alloc(abi.LayoutBytes, 1000<<10)
	}
}

func TestImpossibleSizeFailsWithoutCollecting(t *testing.T) {
	r := newRig(t, 16<<20, Config{})
	for _, size := range []uint32{17 << 20, math.MaxUint32 - 7, math.MaxUint32} {
		_, err := r.m.Alloc(ctx, abi.LayoutBytes, size)
		wantError(t, err, ErrOutOfMemory, "no room")
	}
	if r.meter.MajorCollections != 0 {
		t.Fatal("it collected")
	}
}

func TestMarkNeverFreesNothing(t *testing.T) {
	r := newRig(t, 32<<20, Config{Mark: MarkNever, MaxHeap: 16 << 20, Stress: true})
	first := r.refs(2)
	r.collect()
	for range 15 {
		r.alloc(abi.LayoutBytes, 1<<20)
	}
	_, err := r.m.Alloc(ctx, abi.LayoutBytes, 1<<20)
	wantError(t, err, ErrOutOfMemory, "turn the collector on")
	if s := r.Stats(); !r.inUse(first) || s.MajorCollections != 0 || s.Pauses != 0 {
		t.Fatalf("the collector ran: %+v", s)
	}
}

func TestFreeMemoryGoesBackToTheSystem(t *testing.T) {
	for name, shrink := range map[string]func(r *rig){
		"on collect": (*rig).collect,
		"by allocation": func(r *rig) {
			for range 128 << 10 {
				r.alloc(abi.LayoutBytes, 1000)
			}
		},
	} {
		r := newRig(t, 128<<20, Config{})
		table := r.refs(48)
		root := r.root(table)
		for i := range uint32(48) {
			r.set(table, i, r.alloc(abi.LayoutBytes, 1<<20))
			r.poke(r.get(table, i), 100, 1)
		}
		r.mem.store(root, 0)
		shrink(r)
		if released := r.Stats().ReleasedBytes; released < 36<<20 || released != uint64(r.slice.released) {
			t.Errorf("%s: released %d bytes of 48 MiB, and the memory saw %d", name, released, r.slice.released)
		}
		if strings.Trim(string(r.mem[r.alloc(abi.LayoutBytes, 40<<20):][:40<<20]), "\x00") != "" {
			t.Errorf("%s: an object over released and unreleased pages is not zero", name)
		}
	}
}

func TestGuestsOwnPagesAreLeftAlone(t *testing.T) {
	r := newRig(t, 32<<20, Config{})
	holder := r.refs(1)
	r.root(holder)
	own := Ref(len(r.slice.bytes))
	r.slice.Grow(1)
	r.set(holder, 0, own+8) // static data, not an object
	r.poke(own, 0, 0x12345678)
	r.list(200_000)
	r.collect()
	if r.get(own, 0) != 0x12345678 || r.get(own, 1) != 0 || r.space.pages.blocks.at(Addr(own)) != nil {
		t.Fatal("the heap took a page that the guest grew")
	}
}

func TestInvalidArgumentsAreRefused(t *testing.T) {
	r := newRig(t, 16<<20, Config{})
	object, end := r.alloc(r.layout("pair", 2, 1), 8), uint32(len(r.mem))
	frame, err := r.m.Enter(2)
	r.must(err)
	second := func(_ any, err error) error { return err }
	r.mem[scratch] = 1
	for text, err := range map[string]error{
		"unknown layout 3":          second(r.m.Alloc(ctx, 3, 8)),
		"unknown layout 65536":      second(r.m.Alloc(ctx, 1<<16, 8)),
		"store: 0x0 + 2":            r.m.Store(0, 2, 0),
		"+ 0 is not an aligned":     r.m.Store(Ref(end), 0, 0),
		"root: 0x6":                 r.m.Root(6),
		"word inside the memory":    r.m.Root(Slot(end)),
		"inside the heap":           r.m.Root(Slot(object)),
		"leave: 0x0":                r.m.Leave(0),
		"not a frame":               r.m.Leave(frame + 12),
		"has not been left":         r.m.Leave(frame + 1),
		"pin: no object":            r.m.Pin(object + 4),
		"is not pinned":             r.m.Unpin(object),
		"unprotect: no object":      r.m.Unprotect(0),
		"hash: no object":           second(r.m.Hash(object + 4)),
		"not a result of weak":      second(r.m.WeakKey(object)),
		"finalizer: unknown kind 4": second(r.m.Finalizer(object, 0, 4)),
		"1 is not a finalizer":      r.m.CancelFinalizer(1),
		"two aligned words":         second(r.m.NextFinalizer(Slot(object))),
		"unknown kind 2":            r.m.Collect(ctx, 2),
		"size is 0":                 second(r.m.Layout(0, 0, 0, 0, 0)),
		"unknown flags 0x4":         second(r.m.Layout(4, 0, 4, 0, 0)),
		"bitmap at":                 second(r.m.Layout(math.MaxUint32, 0, 0, 0, 0)),
		"the limit is 1024":         second(r.m.Layout(4, 0, 0, 0, 1025)),
		"the name at":               second(r.m.Layout(4, 0, 0, Addr(end), 1)),
		"multiple of 4":             second(r.m.Layout(6, scratch, 0, 0, 0)),
		"the source":                r.m.Copy(object, 0, Ref(end), math.MaxUint32, 4),
		"the destination, 4 bytes":  r.m.Copy(8, end, object, 0, 4),
		`do not fit "pair"`:         r.m.Copy(object, 4, object, 0, 8),
		"only part of a reference":  r.m.Copy(object, 0, object, 0, 6),
		"no object starts":          r.m.Copy(object+4, 0, object, 0, 4),
		"0x0 is not an object":      r.m.Copy(0, uint32(object), object, 0, 4),
	} {
		wantError(t, err, ErrInvalidArgument, text)
	}
	r.collect() // the heap is still usable
}

func TestShadowStackHoldsExactlyItsSize(t *testing.T) {
	r := newRig(t, 16<<20, Config{ShadowStack: 400})
	frame, err := r.m.Enter(100)
	r.must(err)
	r.mem.store(Slot(frame)+396, 1)
	for _, n := range []uint32{1, 1 << 30, math.MaxUint32} {
		_, err = r.m.Enter(n)
		wantError(t, err, ErrStackOverflow, "400 bytes of 400 bytes")
	}
	r.must(r.m.Leave(frame))
	if again, err := r.m.Enter(100); again != frame || err != nil || r.mem.load(Slot(frame)+396) != 0 {
		t.Fatalf("the frame came back at %#x, %v, and must be zero", again, err)
	}
}

// scatter leaves one live cell in every line of about size bytes.
func scatter(r *rig, size int) {
	head := r.list(size / minObject)
	for cell := r.mem.load(head); cell != 0; cell = r.get(cell, 0) {
		next := cell
		for i := 0; i < 10 && next != 0; i++ {
			next = r.get(next, 0)
		}
		r.set(cell, 0, next)
	}
	r.collect()
}

func TestFragmentedHeapIsStillPaced(t *testing.T) {
	singleGoroutine(t)
	for _, limit := range []uint64{0, 16 << 20} {
		r := newRig(t, 64<<20, Config{MaxHeap: limit})
		scatter(r, 14<<20)
		released := r.meter.ReleasedBytes
		for range 3000 {
			before := r.marking.progress.Load()
			if r.alloc(abi.LayoutBytes, 16_000); r.marking.progress.Load() > before+maxAssist+finishBudget+stepBudget {
				t.Fatalf("limit %d: one allocation marked %d bytes", limit, r.marking.progress.Load()-before)
			}
		}
		if again := r.meter.ReleasedBytes - released; again > 4<<20 {
			t.Fatalf("limit %d: released %d bytes that were about to be used", limit, again)
		}
	}
}

func TestOutOfMemoryNamesFragmentation(t *testing.T) {
	r := newRig(t, 64<<20, Config{MaxHeap: 4 << 20})
	scatter(r, 4<<20)
	_, err := r.m.Alloc(ctx, abi.LayoutBytes, 16_000)
	wantError(t, err, ErrOutOfMemory, "scattered")
}

func TestQuarantineGivesWayAtTheLimit(t *testing.T) {
	r := newRig(t, 4<<20, Config{MaxHeap: 1 << 20, Stress: true, Verify: true})
	for range 5 {
		r.alloc(abi.LayoutBytes, 900<<10)
	}
	if size := r.space.size(); size > 1<<20 {
		t.Fatalf("the heap has %d bytes", size)
	}
}
