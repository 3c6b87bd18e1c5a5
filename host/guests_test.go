package host_test

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"testing"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/gc/collectors/refcount"
	"github.com/wasmgc/wasmgc/gc/collectors/semispace"
	"github.com/wasmgc/wasmgc/gc/toolkit"
	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
	"github.com/wasmgc/wasmgc/internal/dev/testenv/sound"
)

// shuffled is what the shuffle guest prints, worked out with plain integers.
func shuffled(moves, count uint32) string {
	state := uint64(1)
	random := func() uint64 {
		state = state*6364136223846793005 + 1442695040888963407
		return state >> 32 * uint64(count) >> 32
	}
	ids, visits := make([]uint32, count), make([]uint32, count)
	for i := range ids {
		ids[i] = uint32(i)
	}
	for range moves {
		a, b := random(), random()
		ids[a], ids[b] = ids[b], ids[a]
		visits[a]++
	}
	var order uint32
	for i, id := range ids {
		order = order*31 + id + visits[i]
	}
	return fmt.Sprintf("%d moves between %d holders: sum of ids %d, order %d\n", moves, count, count*(count-1)/2, order)
}

// The other guests in Go are compared with go run, in the compiler's tests.
var builtIns = map[string]struct {
	args []string
	want string
}{
	"hello": {nil, "hello\n"},
	"binarytrees": {[]string{"11"}, "stretch tree of depth 12\t check: 8191\n2048\t trees of depth 4\t check: 63488\n" +
		"128\t trees of depth 8\t check: 65408\nlong lived tree of depth 11\t check: 4095\n"},
	"shuffle": {[]string{"300000", "2000"}, shuffled(300_000, 2000)},
	"lisp":    {nil, "fib 22 = 17711\nsum to 20000 = 200010000\nqueens 8 = 92\n((3 . 4) two 1)\n"},
}

func otherBarrier(heap gc.Config) bool { return heap.Barrier != nil && heap.Barrier != gc.Dijkstra() }

func TestBuiltInGuestsUnderEveryCollector(t *testing.T) {
	for guest, c := range builtIns {
		heaps := sound.Collectors(guest == "binarytrees")
		if guest == "lisp" { // it is slow
			heaps = testenv.Sample(t, 8, heaps)
		}
		heaps["default"], heaps["nogc"] = gc.Config{MaxHeap: 3 << 20}, gc.Config{Mark: gc.MarkNever}
		heaps["stw"] = gc.Config{MaxHeap: 3 << 20, Mark: gc.MarkStopTheWorld}
		for name, heap := range heaps {
			t.Run(guest+"/"+name, func(t *testing.T) {
				t.Parallel()
				check := func(t *testing.T, config host.Config) {
					config.Heap = heap
					if (config.NoInline || config.Engine != nil) && otherBarrier(heap) {
						t.Skip("a barrier's policy is the same code on every path")
					}
					if testing.Short() && (config.NoInline || config.Engine != nil || heap.Mark != gc.MarkConcurrent || heap.Collector != nil || otherBarrier(heap)) {
						t.Skip("the short run looks for races with the marker, on the default path")
					}
					if !testenv.Long() && guest == "lisp" && (config.NoInline || testing.Short()) && name != "default" {
						t.Skip("it is slow; set WASMGC_LONG")
					}
					g := startBuiltIn(t, config, append([]string{guest}, c.args...)...)
					if g.call("_start"); g.stdout.String() != c.want {
						t.Fatalf("got %q\nwant %q", &g.stdout, c.want)
					}
				}
				bothWays(t, check)
				t.Run("wasmtime", func(t *testing.T) { check(t, onWasmtime(t)) })
			})
		}
	}
}

//go:embed testdata/cache.wat
var cache string

func TestWeakObjectsAndTheirKinUnderEveryCollector(t *testing.T) {
	for name, heap := range sound.Collectors(true) {
		t.Run(name, func(t *testing.T) {
			everyWay(t, func(t *testing.T, config host.Config) {
				if config.Engine != nil && otherBarrier(heap) {
					t.Skip("a barrier's policy is the same code on every engine")
				}
				for _, heap.Stress = range []bool{false, true} {
					config.Heap = heap
					start(t, cache, config).call("run", 10)
				}
			})
		})
	}
}

func TestShuffleNeedsTheBarrier(t *testing.T) {
	bothWays(t, func(t *testing.T, config host.Config) {
		config.Heap = gc.Config{Barrier: gc.NoBarrier(), Stress: true, Verify: true}
		_, err := startBuiltIn(t, config, "shuffle", "300000", "2000").Call(ctx, "_start")
		if lost, ok := errors.AsType[*gc.LostObjectError](err); !ok || lost.Freed || lost.Layout != "Token" {
			t.Fatalf("got %v, want a lost Token", err)
		}
	})
}

func TestGuestThatDoesNotFitACollectorIsRefusedAtLoad(t *testing.T) {
	lisp := check(guests.Binary("lisp"))
	wantError(t, errorOf(compile(t, lisp, host.Config{Heap: gc.Config{Collector: semispace.Plan}})), gc.ErrUnsuitable, "semispace moves objects")
	wantError(t, errorOf(compile(t, testenv.Assemble(t, threads), host.Config{Heap: gc.Config{Collector: refcount.Plan}})), gc.ErrUnsuitable, "threads")
}

type fragile struct{ toolkit.Collector }

func (fragile) Collect(context.Context, toolkit.Request) error { panic("oops") }

func TestPanicInACollectorEndsOnlyItsInstance(t *testing.T) {
	onEachEngine(t, func(t *testing.T, config host.Config) {
		plan, made := *semispace.Plan, 0
		plan.New = func(h *toolkit.Heap) toolkit.Collector {
			if made++; made == 1 {
				return fragile{semispace.Plan.New(h)}
			}
			return semispace.Plan.New(h)
		}
		config.Heap = gc.Config{Collector: &plan, MaxHeap: 1 << 20}
		g := startBuiltIn(t, config, "binarytrees", "10")
		other := check(g.module.Instantiate(ctx, wazero.NewModuleConfig().WithArgs("binarytrees", "10")))
		defer other.Close(ctx)
		wantError(t, errorOf(g.Call(ctx, "_start")), gc.ErrCollector, "oops")
		wantError(t, g.Err(), gc.ErrCollector, "host_test.fragile.Collect (guests_test.go:")
		if _, err := other.Call(ctx, "_start"); err != nil || other.Stats().MajorCollections == 0 {
			t.Fatalf("%v, %+v", err, other.Stats())
		}
	})
}

func TestPlugInsHaveTheInLinePaths(t *testing.T) {
	for name, heap := range sound.Classics(true) {
		g := startBuiltIn(t, host.Config{Heap: gc.Config{Collector: heap.Collector}}, "binarytrees", "12")
		if g.call("_start"); g.Stats().HostCalls*100 > g.Stats().AllocatedBytes/16 {
			t.Errorf("%s: %+v", name, g.Stats())
		}
	}
}
