;; Heaps of chosen shapes and sizes, for tests and benchmarks.
(module
  (import "wasmgc" "alloc" (func $alloc (param i32 i32) (result i32)))
  (import "wasmgc" "store" (func $store (param i32 i32 i32)))
  (import "wasmgc" "root" (func $root (param i32)))
  (import "wasmgc" "enter" (func $enter (param i32) (result i32)))
  (import "wasmgc" "leave" (func $leave (param i32)))
  (import "wasmgc" "collect" (func $collect (param i32)))
  (import "test" "tick" (func $tick))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
  (memory (export "memory") 1)
  (global $list i32 (i32.const 8))
  (global $tree i32 (i32.const 12))
  (func $init (call $root (global.get $list)) (call $root (global.get $tree)))
  (start $init)

  ;; Pushes cells numbered n down to 1. A cell is its next cell and a tagged number.
  (func (export "push") (param $n i32) (local $cell i32)
    (loop $more
      (local.set $cell (call $alloc (i32.const 1) (i32.const 8)))
      (call $store (local.get $cell) (i32.const 0) (i32.load (global.get $list)))
      (call $store (local.get $cell) (i32.const 4) (i32.or (i32.shl (local.get $n) (i32.const 1)) (i32.const 1)))
      (i32.store (global.get $list) (local.get $cell))
      (br_if $more (local.tee $n (i32.sub (local.get $n) (i32.const 1))))))

  (func (export "sum") (result i64) (local $cell i32) (local $sum i64)
    (local.set $cell (i32.load (global.get $list)))
    (loop $more
      (local.set $sum (i64.add (local.get $sum) (i64.shr_u (i64.load32_u offset=4 (local.get $cell)) (i64.const 1))))
      (br_if $more (local.tee $cell (i32.load (local.get $cell)))))
    (local.get $sum))

  (func $build (param $depth i32) (result i32) (local $node i32) (local $frame i32)
    (local.set $node (call $alloc (i32.const 1) (i32.const 8)))
    (if (local.get $depth) (then
      (i32.store (local.tee $frame (call $enter (i32.const 1))) (local.get $node))
      (call $store (local.get $node) (i32.const 0) (call $build (i32.sub (local.get $depth) (i32.const 1))))
      (call $store (local.get $node) (i32.const 4) (call $build (i32.sub (local.get $depth) (i32.const 1))))
      (call $leave (local.get $frame))))
    (local.get $node))

  ;; Keeps a tree of 2^(depth+1) nodes of 16 bytes.
  (func (export "plant") (param $depth i32) (i32.store (global.get $tree) (call $build (local.get $depth))))

  ;; Drops a tree of 32 KiB in each round, then calls tick.
  (func (export "churn") (param $rounds i32)
    (loop $more
      (drop (call $build (i32.const 10)))
      (call $tick)
      (br_if $more (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1))))))

  ;; Allocates objects of up to 16 KiB until it has asked for total bytes,
  ;; and keeps the last 1024 in a ring. Each holds its number at its end.
  ;; Returns the sum of the numbers read back as objects leave the ring.
  (func (export "ring") (param $total i64) (result i64)
    (local $ring i32) (local $i i32) (local $size i32) (local $slot i32) (local $obj i32) (local $sum i64)
    (i32.store (global.get $tree) (local.tee $ring (call $alloc (i32.const 1) (i32.const 4096))))
    (loop $more
      (local.set $slot (i32.shl (i32.and (local.get $i) (i32.const 1023)) (i32.const 2)))
      (if (local.tee $obj (i32.load (i32.add (local.get $ring) (local.get $slot)))) (then
        (local.set $sum (i64.add (local.get $sum) (i64.load32_u (i32.add (local.get $obj) (i32.load (local.get $obj))))))))
      (local.set $size (i32.add (i32.const 8) (i32.shr_u (i32.mul (local.get $i) (i32.const 0x9e3779b1)) (i32.const 18))))
      (local.set $obj (call $alloc (i32.const 0) (local.get $size)))
      (i32.store (local.get $obj) (i32.sub (local.get $size) (i32.const 4)))
      (i32.store (i32.add (local.get $obj) (i32.load (local.get $obj))) (local.get $i))
      (call $store (local.get $ring) (local.get $slot) (local.get $obj))
      (local.set $i (i32.add (local.get $i) (i32.const 1)))
      (br_if $more (i64.gt_s (local.tee $total (i64.sub (local.get $total) (i64.extend_i32_u (local.get $size)))) (i64.const 0))))
    (local.get $sum))

  ;; Grows the memory for the guest's own use, and fills the first new page.
  (func (export "grow") (param $pages i32) (result i32) (local $at i32)
    (memory.fill (local.tee $at (i32.shl (memory.grow (local.get $pages)) (i32.const 16))) (i32.const 0x5a) (i32.const 65536))
    (local.get $at))

  (func (export "exit") (call $exit (i32.const 7)))
  (func (export "peek") (param i32) (result i32) (i32.load (local.get 0)))
  (func (export "collect") (call $collect (i32.const 0))))
