package host_test

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/gc/collectors/marksweep"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
	"github.com/wasmgc/wasmgc/internal/dev/testenv/sound"
)

//go:embed testdata/forks.wat
var forks string

func (g *guest) snapshot() *host.Snapshot {
	g.t.Helper()
	s, err := g.Snapshot(ctx)
	must(g.t, err)
	g.t.Cleanup(func() { must(g.t, s.Close(ctx)) })
	return s
}

func childOf(t testing.TB, s *host.Snapshot) *guest {
	t.Helper()
	in, err := s.Instantiate(ctx, nil)
	must(t, err)
	return &guest{t: t, Instance: in}
}

func (g *guest) want(want uint64, name string, params ...uint64) {
	g.t.Helper()
	if got := g.call(name, params...); got != want {
		g.t.Fatalf("%s%v = %#x, want %#x", name, params, got, want)
	}
}

// family has a parent, two children and a grandchild each change the heap in its own way.
func family(t *testing.T, text string, config host.Config) {
	const cells = 300
	parent := start(t, text, config)
	parent.call("fill", cells, 24)
	parent.call("watch", 1)
	hash, allocated := parent.call("hash", 2), parent.call("allocated")
	s := parent.snapshot()
	first, second := childOf(t, s), childOf(t, s)
	for i, g := range []*guest{parent, first, second} {
		if g.want(cells, "sum"); g.call("allocated") < allocated {
			t.Fatal("the guest's count of bytes has gone back")
		}
		g.call("hang", uint64(i), 1)
		g.call("garbage", 300, 200)
		g.call("collect")
		g.want(hash, "hash", 2)
	}
	parent.want(cells, "sum")
	must(t, errors.Join(parent.Close(ctx), parent.module.Close(ctx)))
	first.call("thin", 2)
	grandchild := childOf(t, first.snapshot())
	for _, g := range []*guest{first, grandchild} {
		g.call("collect")
		if g.want(cells, "sum"); config.Heap.Mark != gc.MarkNever {
			g.want(0, "watched")
			g.want(7, "finalized")
		}
	}
	second.call("collect")
	second.want(3*cells, "sum")
	second.want(second.call("cell", 1), "watched")
	second.want(0, "finalized")
	childOf(t, s).want(cells, "sum")
}

func TestChildrenGoTheirOwnWaysUnderEveryCollector(t *testing.T) {
	heaps := sound.WithReadBarrier()
	maps.DeleteFunc(heaps, func(name string, _ gc.Config) bool {
		return testing.Short() && !strings.HasPrefix(name, "concurrent,copying,dijkstra")
	})
	heaps = testenv.Sample(t, testenv.Size(3, 1), heaps)
	heaps["nogc"] = gc.Config{Mark: gc.MarkNever}
	for name, heap := range heaps {
		t.Run(name, func(t *testing.T) {
			family(t, forks, host.Config{Heap: heap, CheckAccess: heap.Verify})
			heap.Stress, heap.Verify = false, false
			family(t, forks, host.Config{Heap: heap})
		})
	}
	everyWay(t, func(t *testing.T, config host.Config) {
		for _, config.Heap = range []gc.Config{{}, {Stress: true, Verify: true}, {Collector: marksweep.Plan, Verify: true}} {
			family(t, forks, config)
		}
	})
}

func TestConservativeGuestHasChildren(t *testing.T) {
	text := strings.Replace(forks, abi.ReadBarrierExport, abi.ConservativeExport, 1)
	onEachEngine(t, func(t *testing.T, config host.Config) {
		for _, config.Heap = range []gc.Config{{}, {Stress: true, Verify: true}, {Collector: marksweep.Plan, Verify: true}} {
			family(t, text, config)
		}
	})
}

// A guest that inhibits collections gets a snapshot of the phase that it is in, and stress keeps it in some cycle.
func TestSnapshotsInEveryStepOfACycle(t *testing.T) {
	for name, heap := range map[string]gc.Config{
		"stress":      {Stress: true, Verify: true},
		"brooks":      {Stress: true, Verify: true, Defrag: gc.DefragBrooks},
		"concurrent":  {Verify: true, Sizer: tinyBudget{}, Nursery: 32 << 10, Workers: 8},
		"incremental": {Verify: true, Sizer: tinyBudget{}, Young: gc.YoungNone, Mark: gc.MarkIncremental},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const cells = 2000
			parent := start(t, forks, host.Config{Heap: heap})
			parent.call("fill", cells, 16)
			for step := range uint64(testenv.Size(60, 12)) {
				parent.call("hang", step, 4)
				parent.call("garbage", 1+step*7%40, 300)
				parent.call("inhibit", min(step%4, 1))
				s := parent.snapshot()
				child := childOf(t, s)
				for _, g := range []*guest{child, parent} {
					g.call("inhibit", 0)
					g.want(cells+step*cells/4, "sum")
				}
				child.call("hang", 1, 2)
				child.call("collect")
				child.want(cells+cells/2, "sum")
				must(t, errors.Join(child.Close(ctx), s.Close(ctx)))
			}
		})
	}
}

func TestSnapshotsBesideCloseAndCancellation(t *testing.T) {
	module := check(compile(t, testenv.Assemble(t, forks), host.Config{Heap: gc.Config{Sizer: tinyBudget{}, Verify: true}})).module
	allowed := func(err error) bool {
		if err != nil && !errors.Is(err, host.ErrClosed) && !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
		return err == nil
	}
	for round := range testenv.Size(40, 12) {
		parent := &guest{t: t, Instance: check(module.Instantiate(ctx, nil))}
		parent.call("fill", 3000, 16)
		cancellable, cancel := context.WithCancel(ctx)
		var all sync.WaitGroup
		all.Go([]func(){cancel, func() { allowed(parent.Close(ctx)) }, func() {}, func() { allowed(errorOf(parent.Walk(ctx))) }}[round%4])
		if s, err := parent.Snapshot(cancellable); allowed(err) {
			for number := range uint64(4) {
				all.Go(func() {
					child, err := s.Instantiate(ctx, nil)
					if !allowed(err) {
						return
					}
					defer child.Close(ctx)
					allowed(errors.Join(errorOf(child.Call(ctx, "hang", number, 1)), child.Collect(ctx)))
					if sum := check(child.Call(ctx, "sum"))[0]; sum != 3000*(1+number) {
						t.Errorf("child %d has a sum of %d", number, sum)
					}
				})
			}
			if round%3 != 0 {
				all.Wait()
			}
			allowed(s.Close(ctx))
			wantError(t, errorOf(s.Instantiate(ctx, nil)), host.ErrClosed, "snapshot is closed")
		}
		if all.Wait(); parent.Err() == nil {
			parent.want(3000, "sum")
		}
		cancel()
		allowed(parent.Close(ctx))
	}
}

func TestCollectingWritesNoObjectOfTheSnapshot(t *testing.T) {
	const cells = 20_000
	for _, heap := range []gc.Config{{}, {Barrier: gc.Steele(), Workers: 8}, {Defrag: gc.DefragBrooks}, {Young: gc.YoungSticky}} {
		parent := start(t, forks, host.Config{Heap: heap})
		parent.call("fill", cells, 40)
		parent.call("thin", 2)
		parent.call("watch", 2)
		child := childOf(t, parent.snapshot())
		objects := check(child.Walk(ctx))
		all := func() (memory []byte) {
			for _, o := range objects {
				memory = append(memory, check(child.Read(ctx, uint32(o.Ref)-8, o.Size+8))...)
			}
			return memory
		}
		before := all()
		for range 3 {
			child.call("garbage", 20_000, 100)
			must(t, child.Collect(ctx))
		}
		if live := child.Stats().LiveBytes; !bytes.Equal(all(), before) || live != parent.Stats().LiveBytes {
			t.Fatalf("%+v: an object has changed, or %d bytes are live and not %d", heap, live, parent.Stats().LiveBytes)
		}
	}
}

// To discard a page of a private mapping brings back the snapshot's bytes.
func TestSpaceThatAChildHasReleasedIsZeroWhenItIsUsedAgain(t *testing.T) {
	onEachEngine(t, func(t *testing.T, config host.Config) {
		parent := start(t, forks, config)
		parent.call("fill", 20_000, 8)
		parent.call("hang", 1, 1)
		child := childOf(t, parent.snapshot())
		child.call("thin", 1<<20)
		if must(t, child.Collect(ctx)); child.Stats().ReleasedBytes < 500<<10 {
			t.Fatalf("%+v", child.Stats())
		}
		child.call("garbage", 10, 20_004)
		child.call("garbage", 10_000, 4)
	})
}

func TestChildHasAsMuchRoomAsItsParent(t *testing.T) {
	for _, young := range []gc.Young{gc.YoungCopying, gc.YoungSticky} {
		parent := start(t, forks, host.Config{Heap: gc.Config{Young: young, MaxHeap: 4 << 20, Verify: true}})
		parent.call("fill", 6000, 632)
		parent.call("inhibit", 1)
		parent.call("thin", 3)
		child := childOf(t, parent.snapshot())
		child.call("inhibit", 0)
		hash := child.call("hash", 3)
		if child.call("garbage", 20_000, 400); young == gc.YoungCopying {
			child.call("garbage", 3, 2<<20)
		}
		child.call("collect")
		child.want(2000, "sum")
		child.want(hash, "hash", 3)
	}
}

func TestChildInheritsHandles(t *testing.T) {
	parent := start(t, forks, host.Config{Heap: gc.Config{Stress: true, Verify: true}})
	kept, dropped := check(parent.NewBytes(ctx, []byte("kept"))), check(parent.NewBytes(ctx, nil))
	dropped.Release()
	s := parent.snapshot()
	later, child := check(parent.NewBytes(ctx, nil)), childOf(t, s)
	wantError(t, errorOf(parent.Inherited(kept)), gc.ErrInvalidArgument, "parent held")
	must(t, parent.Close(ctx))
	must(t, check(child.Inherited(kept)).Write(ctx, 0, []byte("s")))
	for want, g := range map[string]*guest{"sept": child, "kept": childOf(t, s)} {
		g.call("garbage", 100, 100)
		if got := check(check(g.Inherited(kept)).Bytes(ctx)); string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	for _, h := range []*host.Handle{dropped, later} {
		wantError(t, errorOf(child.Inherited(h)), gc.ErrInvalidArgument, "parent held")
	}
}

const state = `(module (type $number (func (result i32)))
	(memory 1) (data (i32.const 0) "first") (data $passive "x")
	(global $i32 (mut i32) (i32.const 0)) (global $i64 (mut i64) (i64.const 0)) (global $f32 (mut f32) (f32.const 0))
	(global $f64 (mut f64) (f64.const 0)) (global $v128 (mut v128) (v128.const i64x2 0 0))
	(global $func (mut funcref) (ref.func $one)) (global $extern (mut externref) (ref.null extern))
	(table $fixed funcref (elem $two)) (table $funcs 3 funcref) (table $externs 0 externref)
	(elem (table $funcs) (i32.const 0) func $one $one $two) (elem $later func $three) (elem declare func $four)
	(func $one (result i32) (i32.const 1)) (func $two (result i32) (i32.const 2))
	(func $three (result i32) (i32.const 3)) (func $four (result i32) (i32.const 4))
	(func $start (global.set $i32 (i32.add (global.get $i32) (i32.const 100)))) (start $start)
	(func (export "change")
		(drop (memory.grow (i32.const 2))) (i32.store (i32.const 0x20000) (i32.const 5)) (i64.store (i32.const 0) (i64.const 0))
		(global.set $i32 (i32.sub (global.get $i32) (i32.const 101))) (global.set $i64 (i64.const 0x123456789))
		(global.set $f32 (f32.const nan:0x200001)) (global.set $f64 (f64.const 1.5)) (global.set $v128 (v128.const i64x2 6 7))
		(table.set $funcs (i32.const 1) (table.get $fixed (i32.const 0))) (table.set $funcs (i32.const 2) (ref.null func))
		(drop (table.grow $funcs (ref.null func) (i32.const 4))) (drop (table.grow $externs (ref.null extern) (i32.const 2)))
		(table.init $funcs $later (i32.const 3) (i32.const 0) (i32.const 1)) (table.set $funcs (i32.const 4) (ref.func $four))
		(global.set $func (table.get $funcs (i32.const 3))) (elem.drop $later) (data.drop $passive))
	(func (export "read") (result i32 i64 i32 f64 i64 i64 i32 i32 i64 i32 i32)
		(global.get $i32) (global.get $i64) (i32.reinterpret_f32 (global.get $f32)) (global.get $f64)
		(i64x2.extract_lane 0 (global.get $v128)) (i64x2.extract_lane 1 (global.get $v128))
		(memory.size) (i32.load (i32.const 0x20000)) (i64.load (i32.const 0)) (table.size $funcs) (table.size $externs))
	(func (export "entry") (param i32) (result i32)
		(if (result i32) (ref.is_null (table.get $funcs (local.get 0))) (then (i32.const 0)) (else (call_indirect $funcs (type $number) (local.get 0)))))
	(func (export "use the global") (table.set $funcs (i32.const 6) (global.get $func)))
	(func (export "use the data") (memory.init $passive (i32.const 0) (i32.const 0) (i32.const 1)))
	(func (export "use the elements") (table.init $funcs $later (i32.const 0) (i32.const 0) (i32.const 1)))
	(func (export "keep") (param externref) (global.set $extern (local.get 0))))`

func TestGlobalsTablesAndMemoryCarryOver(t *testing.T) {
	onEachEngine(t, func(t *testing.T, config host.Config) {
		parent := start(t, state, config)
		untouched := childOf(t, parent.snapshot())
		untouched.call("change")
		parent.call("change")
		child := childOf(t, parent.snapshot())
		for _, g := range []*guest{childOf(t, child.snapshot()), child, untouched, parent} {
			want := []uint64{math.MaxUint32, 0x123456789, 0x7fa00001, math.Float64bits(1.5), 6, 7, 3, 5, 0, 7, 2}
			if got := check(g.Call(ctx, "read")); !slices.Equal(got, want) {
				t.Fatalf("got %x, want %x", got, want)
			}
			g.want(0, "entry", 6)
			g.call("use the global")
			for i, want := range []uint64{1, 2, 0, 3, 4, 0, 3} {
				g.want(want, "entry", uint64(i))
			}
			wantError(t, errorOf(g.Call(ctx, "use the data")), nil, "trap")
			wantError(t, errorOf(g.Call(ctx, "use the elements")), nil, "trap")
		}
	})
}

func TestWhatCannotBeCopiedIsRefusedByName(t *testing.T) {
	refused := func(g *guest, text string) {
		t.Helper()
		wantError(t, errorOf(g.Snapshot(ctx)), host.ErrNotCopyable, text)
		must(t, g.Err())
	}
	g := start(t, forks, host.Config{})
	owner := check(g.NewBytes(ctx, nil))
	must(t, owner.Own(ctx, os.Stdin, nil))
	refused(g, "an owned value, of type *os.File")
	owner.Release()
	g.snapshot()
	g.tick = func() { wantError(t, errorOf(g.Snapshot(ctx)), host.ErrBusy, "") }
	g.call("tick")

	g = start(t, fibers, host.Config{})
	g.call("make", fiberDive, 2, 3, 1)
	refused(g, "suspended fiber")
	g.call("finish", 2)
	child := childOf(t, g.snapshot())
	wantError(t, errorOf(child.Call(ctx, "finish", 1)), gc.ErrInvalidArgument, "has finished")
	child.call("make", fiberDive, 2, 3, 1)
	child.want(12, "finish", 2)

	g = start(t, state, host.Config{})
	g.call("keep", 1)
	refused(g, "global 6 has an externref")

	plan := *marksweep.Plan
	plan.Snapshots = false
	refused(start(t, forks, host.Config{Heap: gc.Config{Collector: &plan}}), "marksweep does not say Snapshots")
}

func TestSnapshotInsideACallIsRefused(t *testing.T) {
	g := start(t, `(module (import "test" "host" (func $host (param i32) (result i32))) (func (export "f") (drop (call $host (i32.const 0)))))`, host.Config{})
	var err error
	g.host = func(ctx context.Context, _ api.Module, _ uint32) uint32 {
		_, err = host.Caller(ctx).Snapshot(ctx)
		return 0
	}
	g.call("f")
	wantError(t, err, host.ErrBusy, "only between calls")
}

const system = `(module
	(import "wasi_snapshot_preview1" "path_open" (func $open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
	(import "wasi_snapshot_preview1" "fd_close" (func $close (param i32) (result i32)))
	(import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))
	(import "wasi_snapshot_preview1" "clock_time_get" (func $clock (param i32 i64 i32) (result i32)))
	(memory (export "memory") 1) (data (i32.const 0) "rules.txt")
	(func (export "open") (result i32)
		(call $open (i32.const 3) (i32.const 0) (i32.const 0) (i32.const 9) (i32.const 0) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 16)))
	(func (export "close") (result i32) (call $close (i32.load (i32.const 16))))
	(func (export "wasmgc_forked") (drop (call $random (i32.const 24) (i32.const 8))))
	(func (export "seed") (result i64) (i64.load (i32.const 24)))
	(func (export "now") (result i64) (drop (call $clock (i32.const 1) (i64.const 0) (i32.const 32))) (i64.load (i32.const 32))))`

func TestOpenFileIsRefusedByName(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "rules.txt"), nil, 0o666))
	withDir := wazero.NewModuleConfig().WithFSConfig(wazero.NewFSConfig().WithDirMount(dir, "/"))
	onEachEngine(t, func(t *testing.T, config host.Config) {
		g := check(compile(t, testenv.Assemble(t, system), config))
		g.Instance = check(g.module.Instantiate(ctx, withDir))
		g.want(0, "open")
		wantError(t, errorOf(g.Snapshot(ctx)), host.ErrNotCopyable, `an open file, "rules.txt", as descriptor 4`)
		g.want(0, "close")
		(&guest{t: t, Instance: check(g.snapshot().Instantiate(ctx, withDir))}).want(0, "open")
	})
}

func TestChildrenHaveTheirOwnRandomNumbersAndALaterClock(t *testing.T) {
	onEachEngine(t, func(t *testing.T, config host.Config) {
		parent := start(t, system, config)
		parent.call("now")
		before, s := parent.call("now"), parent.snapshot()
		seeds := map[uint64]bool{parent.call("seed"): true}
		for range 3 {
			child := childOf(t, s)
			if seeds[child.call("seed")] = true; child.call("now") <= before {
				t.Error("the monotonic clock has gone back")
			}
		}
		if len(seeds) != 4 {
			t.Errorf("the seeds are %v", seeds)
		}
		given := check(s.Instantiate(ctx, wazero.NewModuleConfig().WithRandSource(strings.NewReader("\x09\x00\x00\x00\x00\x00\x00\x00"))))
		(&guest{t: t, Instance: given}).want(9, "seed")
	})
}

func TestGuestWithThreadsHasChildren(t *testing.T) {
	parent := start(t, threads, host.Config{Heap: gc.Config{Verify: true, Sizer: tinyBudget{}}})
	parent.trade(100, 300)
	s := parent.snapshot()
	for range 2 {
		childOf(t, s).trade(100, 300)
	}
	parent.trade(100, 300)
}

func TestGoGuestThatHasUsedGoroutinesHasChildren(t *testing.T) {
	for _, heap := range []gc.Config{{}, {Stress: true, Verify: true}} {
		parent := check(tryStart(t, check(compiler.Path("testdata/forked.go")), host.Config{Heap: heap}))
		parent.call("warm", 10)
		s, numbers := parent.snapshot(), map[uint64]bool{}
		for _, g := range []*guest{childOf(t, s), childOf(t, s), parent} {
			numbers[g.call("warm", 4)] = true
			g.want(285+14, "sum")
		}
		if len(numbers) != 3 {
			t.Errorf("the random numbers are %v", numbers)
		}
		parent.call("wait")
		wantError(t, errorOf(parent.Snapshot(ctx)), host.ErrNotCopyable, "suspended fiber (1 in all)")
		parent.call("release")
		childOf(t, parent.snapshot()).want(285+14, "sum")
	}
}
