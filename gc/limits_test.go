package gc

import (
	"errors"
	"runtime"
	"sync"
	"testing"

	"github.com/wasmgc/wasmgc/abi"
)

func TestEachLimitAllowsExactlyItsNumber(t *testing.T) {
	hold := func(r *rig, object Ref) *Handle { return result[*Handle](r)(r.m.Hold(object)) }
	for _, c := range []struct {
		name   string
		limits Limits
		add    func(r *rig, i Slot) error
	}{
		{"Layouts", Limits{Layouts: 3}, func(r *rig, _ Slot) error { _, err := r.m.Layout(4, 0, 0, 0, 0); return err }},
		{"Roots", Limits{Roots: 3}, func(r *rig, i Slot) error { return r.m.Root(i * wordSize) }},
		{"Roots", Limits{Roots: 3}, func(r *rig, _ Slot) error { return r.m.Pin(r.refs(1)) }},
		{"Finalizers", Limits{Finalizers: 3}, func(r *rig, _ Slot) error { _, err := r.m.Finalizer(0, 0, 0); return err }},
		{"Handles", Limits{Handles: 3}, func(r *rig, _ Slot) error { _, err := r.m.Hold(r.refs(1)); return err }},
		{"Owned", Limits{Owned: 3}, func(r *rig, _ Slot) error { return r.m.Own(ctx, hold(r, r.refs(1)), nil, nil) }},
		{"Weak", Limits{Weak: 3}, func(r *rig, _ Slot) error {
			weak, err := r.m.Weak(ctx, 0, 0)
			r.root(weak)
			return err
		}},
	} {
		r := newRig(t, 4<<20, Config{Limits: c.limits, Young: YoungCopying})
		for i := range Slot(3) {
			r.must(c.add(r, i))
		}
		if limit, ok := errors.AsType[*LimitError](c.add(r, 3)); !ok || limit.Name != c.name || limit.Max != 3 {
			t.Fatalf("%s: got %v", c.name, limit)
		}
		r.collect() // the heap is still usable
	}
}

func TestOnlyWhatIsAliveCountsTowardsALimit(t *testing.T) {
	for young := YoungCopying; young <= YoungNone; young++ {
		r := newRig(t, 4<<20, Config{Young: young, Limits: Limits{Weak: 2, Owned: 2, Handles: 2}})
		released := 0
		for range 100 {
			handle := result[*Handle](r)(r.m.Hold(result[Ref](r)(r.m.Weak(ctx, 0, 0))))
			r.must(r.m.Own(ctx, handle, nil, func() { released++ }))
			handle.Release()
		}
		if released < 98 {
			t.Fatalf("%d values were released", released)
		}
	}
}

func TestDefaultLimitsFollowTheMemory(t *testing.T) {
	r := newRig(t, 8<<20, Config{})
	for want := LayoutID(abi.FirstLayout); want < 65534; want++ {
		if id, err := r.m.Layout(4, 0, 0, 0, 0); id != want || err != nil {
			t.Fatalf("got layout %d, %v; want %d", id, err, want)
		}
	}
	if _, err := r.m.Layout(4, 0, 0, 0, 0); err == nil || r.config.Limits.Roots != 131072 || (Limits{}).resolved(1<<32).Roots != 1<<20 {
		t.Fatalf("%v, %+v", err, r.config.Limits)
	}
	for _, limits := range []Limits{{Weak: -1}, {Layouts: 65533}} {
		if (Config{Limits: limits}).Validate() == nil {
			t.Errorf("%+v is accepted", limits)
		}
	}
}

func TestMarkerThatHasGivenUpQueuesNothing(t *testing.T) {
	r := newRig(t, 4<<20, Config{})
	holder := r.refs(8)
	r.root(holder)
	r.start()
	for range 100 * logEntries {
		r.set(holder, 0, holder+16)
		r.m.keep(holder + 16)
	}
	if pending := r.marking.marker.pending(); pending > 3*logEntries {
		t.Fatalf("%d references are queued", pending)
	}
	wantError(t, r.finishCycle(ctx), ErrCorrupt, "no valid object")
}

func TestForgedWeakObjectsAreCorruption(t *testing.T) {
	r := newRig(t, 4<<20, Config{})
	object := r.refs(2)
	r.root(object)
	*r.mem.half(Addr(object) - 4) = uint16(weakLayout)
	wantError(t, r.m.Collect(ctx, abi.CollectFull), ErrCorrupt, "overwritten object headers")
}

func TestForgedForwardingAddressIsNotFollowedOutside(t *testing.T) {
	r := newRig(t, 4<<20, Config{Young: YoungCopying})
	object := r.refs(2)
	r.must(r.m.Unprotect(object))
	r.poke(object-8, 0, 0xfffffff0)
	*r.mem.mark(object) = markMoved
	for range 2 {
		r.minor()
		r.refs(1)
	}
	if u := r.unprotected; len(u.young) != 0 {
		t.Fatalf("%x is still taken to be young", u.young)
	}
}

type barrierFunc func(*Marker, Write)

func (f barrierFunc) Apply(m *Marker, w Write) { f(m, w) }

// postBatch starts a cycle and its goroutine, with a batch waiting for the barrier.
func postBatch(r *rig) {
	r.root(r.refs(1))
	r.start()
	r.marking.inbox <- make([]Write, 1)
	r.marking.resume()
}

func TestPanicOnTheMarkersGoroutineEndsOnlyTheHeap(t *testing.T) {
	r := newConcurrentRig(t, 4<<20, Config{Barrier: barrierFunc(func(*Marker, Write) { panic("oops") })})
	defer r.Close()
	postBatch(r)
	r.marking.goroutine.Wait()
	if err := r.finishCycle(ctx); err == nil || err.Error() != "the marker or its barrier panicked: oops" {
		t.Fatalf("got %v", err)
	}
}

func TestMarkersTakeHalfTheProcessorsAtMost(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	var hold sync.WaitGroup
	hold.Add(1)
	var rigs []*rig
	for range 5 {
		r := newConcurrentRig(t, 4<<20, Config{Barrier: barrierFunc(func(*Marker, Write) { hold.Wait() })})
		defer r.Close()
		postBatch(r)
		rigs = append(rigs, r)
	}
	running := markers.Load()
	hold.Done()
	for _, r := range rigs {
		if r.must(r.finishCycle(ctx)); r.meter.LiveBytes != minObject {
			t.Fatalf("%d bytes are live", r.meter.LiveBytes)
		}
	}
	if running != 2 {
		t.Fatalf("%d markers ran at once", running)
	}
}
