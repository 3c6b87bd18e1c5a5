;; A guest for the tests of handles and host functions. Its objects may move.
(module
  (import "wasmgc" "alloc" (func $alloc (param i32 i32) (result i32)))
  (import "wasmgc" "store" (func $store (param i32 i32 i32)))
  (import "wasmgc" "root" (func $root (param i32)))
  (import "wasmgc" "enter" (func $enter (param i32) (result i32)))
  (import "wasmgc" "leave" (func $leave (param i32)))
  (import "wasmgc" "layout" (func $layout (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasmgc" "collect" (func $collect (param i32)))
  (import "wasmgc" "hash" (func $hash (param i32) (result i32)))
  (import "test" "host" (func $host (param i32) (result i32)))
  (memory (export "memory") 1)
  (global (export "wasmgc_movable") i32 (i32.const 1))
  (global $sp (export "__stack_pointer") (mut i32) (i32.const 4096))

  ;; A pair is a number and a reference. The word at 32 is a root.
  (data (i32.const 16) "\02pair")
  (func (export "_initialize")
    (drop (call $layout (i32.const 8) (i32.const 16) (i32.const 0) (i32.const 17) (i32.const 4)))
    (call $root (i32.const 32)))

  (func (export "keep") (param i32) (i32.store (i32.const 32) (local.get 0)))
  (func (export "kept") (result i32) (i32.load (i32.const 32)))
  (func (export "hash") (param i32) (result i32) (call $hash (local.get 0)))
  (func $minor (export "minor") (call $collect (i32.const 1)))
  (func (export "numbers") (param i32 i64 f32 f64) (result f64 f32 i64 i32)
    (local.get 3) (local.get 2) (local.get 1) (local.get 0))
  (func (export "low") (param i64) (result i32) (i32.wrap_i64 (local.get 0)))

  (func $churn (export "churn") (param $n i32)
    (loop $next
      (i64.store (call $alloc (i32.const 0) (i32.const 24)) (i64.const -1))
      (br_if $next (local.tee $n (i32.sub (local.get $n) (i32.const 1))))))

  (func (export "sum") (param $pair i32) (result i32) (local $sum i32)
    (loop $next
      (local.set $sum (i32.add (local.get $sum) (i32.load (local.get $pair))))
      (br_if $next (local.tee $pair (i32.load offset=4 (local.get $pair)))))
    (local.get $sum))

  ;; The arguments are pinned, so they can be read after a collection.
  (func (export "join") (param $a i32) (param $m i32) (param $b i32) (param $n i32) (result i32) (local $to i32)
    (call $minor)
    (call $churn (i32.const 100))
    (local.set $to (call $alloc (i32.const 0) (i32.add (local.get $m) (local.get $n))))
    (memory.copy (local.get $to) (local.get $a) (local.get $m))
    (memory.copy (i32.add (local.get $to) (local.get $m)) (local.get $b) (local.get $n))
    (local.get $to))

  ;; Returns a pair of n and what the host makes of n. The pair is made first.
  (func (export "ask") (param $n i32) (result i32) (local $frame i32) (local $answer i32)
    (global.set $sp (i32.sub (global.get $sp) (i32.const 16)))
    (local.set $frame (call $enter (i32.const 1)))
    (i32.store (local.get $frame) (call $alloc (i32.const 2) (i32.const 8)))
    (i32.store (i32.load (local.get $frame)) (local.get $n))
    (local.set $answer (call $host (local.get $n)))
    (call $store (i32.load (local.get $frame)) (i32.const 4) (local.get $answer))
    (i32.load (local.get $frame))
    (call $leave (local.get $frame))
    (global.set $sp (i32.add (global.get $sp) (i32.const 16))))
  (func (export "sp") (result i32) (global.get $sp))

  (func (export "grow") (result i32) (local $at i32)
    (local.set $at (i32.shl (memory.grow (i32.const 1)) (i32.const 16)))
    (i32.store (local.get $at) (i32.const 77))
    (call $host (local.get $at)))
  (func (export "spin") (drop (call $host (i32.const 0))) (loop (br 0)))
  (func (export "trap") (drop (call $enter (i32.const 4))) (global.set $sp (i32.const 0)) (unreachable)))
