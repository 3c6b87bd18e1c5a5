package gc

import (
	"slices"
	"testing"

	"github.com/wasmgc/wasmgc/abi"
)

func TestChainOfEphemeronsLivesAndDiesWithItsFirstKey(t *testing.T) {
	const n = 50_000
	r := newRig(t, 16<<20, Config{Young: YoungCopying, Verify: true})
	table := r.refs(n)
	r.root(table)
	key := r.root(r.stamped())
	for i := range uint32(n) {
		earlier := r.refs(1)
		value := r.at(key)
		r.mem.store(key, earlier)
		r.set(table, i, result[Ref](r)(r.m.Weak(ctx, earlier, value)))
	}
	r.collect()
	r.wantStamped(func() Ref { return result[Ref](r)(r.m.WeakValue(r.get(table, 0))) })
	r.mem.store(key, 0)
	if r.collect(); r.Stats().LiveBytes != headerSize+n*(wordSize+minObject) || result[Ref](r)(r.m.WeakKey(r.get(table, 0))) != 0 {
		t.Fatalf("more than the table and its cleared entries is live: %+v", r.Stats())
	}
}

// In each case a refers to b, and both have a finalizer.
func TestFinalizerKindsAreReadyInTheirOrder(t *testing.T) {
	for kinds, want := range map[[2]uint32][]string{
		{abi.FinalizeUnordered, abi.FinalizeUnordered}: {"ab", "", ""},
		{abi.FinalizeOrdered, abi.FinalizeOrdered}:     {"a", "b", ""},
		{abi.FinalizeUnordered, abi.FinalizeCleanup}:   {"a", "b", ""},
		{abi.FinalizeCleanup, abi.FinalizeCleanup}:     {"ab", "", ""},
	} {
		r := newRig(t, 4<<20, Config{Young: YoungCopying, Verify: true})
		a, b := r.refs(1), r.refs(1)
		r.set(a, 0, b)
		names := map[FinalizerID]byte{
			result[FinalizerID](r)(r.m.Finalizer(a, 0, kinds[0])): 'a', result[FinalizerID](r)(r.m.Finalizer(b, 0, kinds[1])): 'b',
		}
		var got []string
		for range want {
			r.collect()
			var ready []byte
			for id := result[FinalizerID](r)(r.m.NextFinalizer(8)); id != 0; id = result[FinalizerID](r)(r.m.NextFinalizer(8)) {
				ready = append(ready, names[id])
			}
			slices.Sort(ready)
			got = append(got, string(ready))
		}
		if !slices.Equal(got, want) {
			t.Errorf("kinds %v: got %q, want %q", kinds, got, want)
		}
	}
}

func TestBadArgumentsForObjectsAreNamed(t *testing.T) {
	r := newRig(t, 4<<20, Config{Young: YoungCopying})
	object := r.refs(2)
	errorOf := func(_ any, err error) error { return err }
	for text, err := range map[string]error{
		"is not a result of weak":    errorOf(r.m.WeakKey(object)),
		"weak_value: no object":      errorOf(r.m.WeakValue(0)),
		"unknown kind 4":             errorOf(r.m.Finalizer(object, 0, 4)),
		"finalizer: no object":       errorOf(r.m.Finalizer(object+4096, 0, 0)),
		"7 is not a finalizer":       r.m.CancelFinalizer(7),
		"two aligned words outside":  errorOf(r.m.NextFinalizer(Slot(object))),
		"is not pinned":              r.m.Unpin(object),
		"pin: no object":             r.m.Pin(object + 4),
		"unprotect: no object start": r.m.Unprotect(8),
	} {
		wantError(t, err, ErrInvalidArgument, text)
	}
}

func TestGarbageThatFinalizersHoldDoesNotGrowTheHeap(t *testing.T) {
	r := newRig(t, 256<<20, Config{Mark: MarkStopTheWorld, Young: YoungSticky, Nursery: minNursery})
	for range 100_000 {
		// Each object comes back twice, so a cycle marks the garbage of two.
		result[FinalizerID](r)(r.m.Finalizer(r.alloc(abi.LayoutBytes, 1000), 0, abi.FinalizeUnordered))
		for result[FinalizerID](r)(r.m.NextFinalizer(8)) != 0 {
			if r.at(12) == 0 {
				result[FinalizerID](r)(r.m.Finalizer(r.at(8), 1, abi.FinalizeUnordered))
			}
		}
	}
	if s := r.Stats(); s.PeakHeapBytes > 6<<20 {
		t.Fatalf("%+v", s)
	}
}
