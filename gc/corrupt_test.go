package gc

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/wasmgc/wasmgc/abi"
)

func TestDamagedHeadersAreCorruption(t *testing.T) {
	for name, damage := range map[string]func(r *rig, object Ref){
		"zeroed":           func(r *rig, object Ref) { clear(r.mem[object-8 : object]) },
		"size past block":  func(r *rig, object Ref) { r.poke(object-8, 0, 8000) },
		"size of a large":  func(r *rig, object Ref) { r.poke(object-8, 0, 1<<20) },
		"size that wraps":  func(r *rig, object Ref) { r.poke(object-8, 0, 0xffffffff) },
		"unknown layout":   func(r *rig, object Ref) { r.poke(object-4, 0, Ref(HeaderTag|77)) },
		"interior pointer": func(r *rig, object Ref) { r.root(object + 8) },
		"half aligned":     func(r *rig, object Ref) { r.root(object + 4) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 4<<20, Config{})
			for range 4 {
				r.alloc(abi.LayoutBytes, 7000)
			}
			object := r.refs(4)
			r.root(object)
			damage(r, object)
			wantError(t, r.m.Collect(ctx, abi.CollectFull), ErrCorrupt, "no valid object starts there")
			wantError(t, r.m.Store(8, 0, 0), ErrCorrupt, "no valid object starts there")
		})
	}
}

func TestWipingMarksCannotKeepTheMarkerGoing(t *testing.T) {
	r := newRig(t, 4<<20, Config{})
	a := r.refs(1)
	r.root(a)
	b := r.refs(1)
	r.set(a, 0, b)
	r.set(b, 0, a)
	r.start()
	for steps := 0; !r.marking.drained.Load(); steps++ {
		if steps > blockSize/minObject {
			t.Fatal("the marker is going round in circles")
		}
		*r.mem.mark(a), *r.mem.mark(b) = markNew, markNew
		r.step(1)
	}
	wantError(t, r.finishCycle(ctx), ErrCorrupt, "overwritten object headers")
}

func TestForgedCursorsAreCorruption(t *testing.T) {
	for text, forge := range map[string]func(f *FastPath){
		"allocation cursor": func(f *FastPath) { f.Alloc = f.AllocLimit + 8 },
		"left its buffer":   func(f *FastPath) { f.Alloc -= 8 },
		"shadow stack":      func(f *FastPath) { f.Stack = f.StackLimit },
		"not a word":        func(f *FastPath) { f.Stack++ },
		"log cursor":        func(f *FastPath) { f.Log = f.LogLimit + LogEntrySize },
	} {
		r := newRig(t, 4<<20, Config{})
		r.refs(1)
		f := r.m.FastPath()
		forge(&f)
		wantError(t, r.m.Advance(f.Alloc, f.Stack, f.Log), ErrCorrupt, text)
	}
}

func TestScribblingEndsInAnErrorAtWorst(t *testing.T) {
	detected := 0
	for seed := range uint64(600) {
		if err := scribble(newRig(t, 2<<20, Config{
			Verify: seed%2 == 0, Stress: seed%5 == 0, Young: Young(1 + seed%3), Barrier: []Barrier{Dijkstra(), Steele(), SATB(), Naive()}[seed/6%4],
		}), seed); err != nil {
			if _, lost := errors.AsType[*LostObjectError](err); !lost && !errors.Is(err, ErrCorrupt) {
				t.Fatalf("seed %d: %v", seed, err)
			}
			detected++
		}
	}
	if detected < 200 {
		t.Fatalf("only %d of 600 runs did damage that was noticed", detected)
	}
}

// scribble mixes calls with wild writes, and returns the error that ends the heap.
func scribble(r *rig, seed uint64) error {
	random := rand.New(rand.NewPCG(seed, 0))
	objects := []Ref{r.refs(1)}
	near := func() Ref {
		return objects[random.IntN(len(objects))] + Ref(random.IntN(3)*random.IntN(9)*4) - 8*Ref(random.IntN(2))
	}
	word := func() Ref {
		return []Ref{near(), Ref(random.Uint32()), Ref(random.IntN(10000)), Ref(HeaderTag) + Ref(random.IntN(3))}[random.IntN(4)]
	}
	for range 500 {
		var err error
		switch random.IntN(10) {
		case 0, 1, 2:
			var object Ref
			if object, err = r.m.Alloc(ctx, LayoutID(random.IntN(2)), 1<<random.IntN(15)); err == nil {
				objects = append(objects, object)
				r.root(object)
			}
		case 3:
			if at := Addr(near()); r.mem.contains(at, wordSize) {
				r.mem.store(Slot(at), word())
			}
		case 4:
			err = r.m.Store(near(), uint32(random.IntN(3)*4), word())
		case 5:
			err = r.m.Copy(near(), uint32(random.IntN(9)), word(), 0, uint32(random.IntN(40)))
		case 6:
			if r.phase == phaseIdle {
				err = r.startMarking()
			}
			r.step(100)
		case 7:
			err = errors.Join(r.m.Safepoint(ctx), r.m.Collect(ctx, abi.CollectMinor))
		case 8:
			_, err = []func(Ref) (Ref, error){
				func(x Ref) (Ref, error) { return r.m.Weak(ctx, x, word()) }, r.m.WeakKey,
				func(x Ref) (Ref, error) {
					id, err := r.m.Finalizer(x, word(), uint32(random.IntN(3)))
					return Ref(id), err
				},
				func(x Ref) (Ref, error) { hash, err := r.m.Hash(x); return Ref(hash), err },
			}[random.IntN(4)](near())
		case 9:
			err = []func(Ref) error{r.m.Pin, r.m.Unpin, r.m.Unprotect}[random.IntN(3)](near())
		}
		if err != nil && !errors.Is(err, ErrInvalidArgument) && !errors.Is(err, ErrOutOfMemory) {
			return err
		}
	}
	return r.m.Collect(ctx, abi.CollectFull)
}
