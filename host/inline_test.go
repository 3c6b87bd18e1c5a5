package host_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
)

// intoMature has each way of writing give word 3 of a mature array the only reference to a young object, which word 1 of $young has.
func intoMature(t *testing.T, ways ...string) {
	text := `
		(global (export "wasmgc_movable") i32 (i32.const 1))
		(func $init (call $root (i32.const 8))) (start $init)`
	for i, way := range ways {
		text += fmt.Sprintf(`
		(func (export "%d") (result i32) (local $old i32) (local $young i32) (local $value i32) (local $at i32)
			(i32.store (i32.const 8) (call $alloc (i32.const 1) (i32.const 20000)))
			(call $collect (i32.const 0))
			(local.set $old (i32.load (i32.const 8)))
			(local.set $young (call $alloc (i32.const 1) (i32.const 8000)))
			(i32.store (local.tee $value (call $alloc (i32.const 0) (i32.const 8))) (i32.const 777))
			(call $store (local.get $young) (i32.const 4) (local.get $value))
			(local.set $at (i32.add (local.get $old) (i32.const 8)))
			%s
			(call $collect (i32.const 1))
			(call $collect (i32.const 0))
			(i32.load (i32.load offset=12 (i32.load (i32.const 8)))))`, i, way)
	}
	bothWays(t, func(t *testing.T, config host.Config) {
		for _, young := range []gc.Young{gc.YoungCopying, gc.YoungSticky} {
			config.Heap = gc.Config{Young: young, Verify: true}
			g := start(t, guestText(text), config)
			for i, way := range ways {
				if got := g.call(fmt.Sprint(i)); got != 777 {
					t.Errorf("lost object: %d after %s", got, way)
				}
			}
		}
	})
}

func TestEachFormOfStoreIsRemembered(t *testing.T) {
	store := func(offset string) string { return "(call $store (local.get $old) " + offset + " (local.get $value))" }
	intoMature(t, store("(i32.const 12)"), store("(i32.add (i32.const 8) (i32.const 4))"),
		store("(i32.add (i32.sub (local.get $at) (local.get $old)) (i32.const 4))"),
		"(local.set $at (i32.add (local.get $young) (i32.const 8)))"+store("(i32.add (i32.sub (local.get $at) (local.get $young)) (i32.const 4))"),
		// The slot had a small integer that looks like a young address.
		"(call $store (local.get $old) (i32.const 12) (i32.or (local.get $value) (i32.const 1)))"+store("(i32.const 12)"))
}

func TestEachSizeOfCopyIsRemembered(t *testing.T) {
	var ways []string
	for _, size := range []int{8, 64, 4096, 4100} {
		ways = append(ways, fmt.Sprintf("(call $copy (local.get $old) (i32.const 8) (local.get $young) (i32.const 0) (i32.const %d))", size))
	}
	intoMature(t, ways...)
}

func TestCopyBeyondANewObjectIsRefused(t *testing.T) {
	text := guestText(`(func (export "copy") (param $offset i32) (param $from i32) (param $size i32)
		(call $copy (call $alloc (i32.const 1) (i32.const 16)) (local.get $offset) (local.get $from) (i32.const 0) (local.get $size)))`)
	bothWays(t, func(t *testing.T, config host.Config) {
		g := start(t, text, config)
		g.call("copy", 8, 64, 8)
		for args, message := range map[[3]uint64]string{
			{8, 64, 12}: "do not fit", {math.MaxUint32 - 3, 64, 8}: "do not fit", {2, 64, 4}: "only part of a reference", {0, math.MaxUint32 - 3, 8}: "outside the memory",
		} {
			wantError(t, errorOf(start(t, text, config).Call(ctx, "copy", args[:]...)), nil, message)
		}
	})
}

func TestLargeUnsignedNumbersBecomeTheNearestFloat(t *testing.T) {
	text := guestText(`(func (export "wide") (param i64) (result f64) (f64.convert_i64_u (local.get 0)))
		(func (export "narrow") (param i64) (result f32) (f32.convert_i64_u (local.get 0)))`)
	onEachEngine(t, func(t *testing.T, config host.Config) {
		g := start(t, text, config)
		for _, n := range []uint64{0, 1, math.MaxInt64, 1 << 63, 1<<63 + 1<<10, 1<<63 + 1<<10 + 1, 1<<63 + 1<<39, 1<<63 + 1<<39 + 1, math.MaxUint64} {
			if wide, narrow := math.Float64frombits(g.call("wide", n)), math.Float32frombits(uint32(g.call("narrow", n))); wide != float64(n) || narrow != float32(n) {
				t.Errorf("%d became %v and %v", n, wide, narrow)
			}
		}
	})
}
