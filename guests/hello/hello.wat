;; The guest ABI in one page: put a string in a box, collect, and print the string.
(module
  (import "wasmgc" "alloc" (func $alloc (param $layout i32) (param $size i32) (result i32)))
  (import "wasmgc" "store" (func $store (param $obj i32) (param $offset i32) (param $value i32)))
  (import "wasmgc" "root" (func $root (param $slot i32)))
  (import "wasmgc" "enter" (func $enter (param $n i32) (result i32)))
  (import "wasmgc" "leave" (func $leave (param $frame i32)))
  (import "wasmgc" "collect" (func $collect (param $kind i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 1) ;; the host grows this memory and keeps the heap in the new pages

  (func (export "_start") (local $frame i32) (local $text i32) (local $box i32)
    ;; Layout 0 holds no references, so it is filled with plain stores.
    (local.set $text (call $alloc (i32.const 0) (i32.const 6)))
    (i32.store (local.get $text) (i32.const 0x6c6c6568))            ;; "hell"
    (i32.store16 offset=4 (local.get $text) (i32.const 0x0a6f))     ;; "o\n"
    ;; The next alloc may collect, and the host cannot see locals: hold $text in a frame.
    (local.set $frame (call $enter (i32.const 1)))
    (i32.store (local.get $frame) (local.get $text))
    ;; In layout 1 every word is a reference. References are written with store, the barrier.
    (local.set $box (call $alloc (i32.const 1) (i32.const 4)))
    (call $store (local.get $box) (i32.const 0) (local.get $text))
    (call $leave (local.get $frame))
    ;; A root is a word outside the heap, here at address 16. It is written with plain stores.
    (call $root (i32.const 16))
    (i32.store (i32.const 16) (local.get $box))
    (call $collect (i32.const 0)) ;; root -> box -> text, so both survive
    ;; Fields are read with plain loads. Addresses 0 and 4 are the buffer and length for WASI.
    (i32.store (i32.const 0) (i32.load (i32.load (i32.const 16))))
    (i32.store (i32.const 4) (i32.const 6))
    (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))
