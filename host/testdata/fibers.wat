;; Fibers on a heap of objects that move. A box is an object that holds a number.
(module
  (import "wasmgc" "alloc" (func $alloc (param i32 i32) (result i32)))
  (import "wasmgc" "store" (func $store (param i32 i32 i32)))
  (import "wasmgc" "root" (func $root (param i32)))
  (import "wasmgc" "enter" (func $enter (param i32) (result i32)))
  (import "wasmgc" "leave" (func $leave (param i32)))
  (import "wasmgc" "collect" (func $collect (param i32)))
  (import "wasmgc" "fiber" (func $fiber (param i32 i32 i32) (result i32)))
  (import "wasmgc" "resume" (func $resume (param i32 i32) (result i32)))
  (import "wasmgc" "yield" (func $yield (param i32) (result i32)))
  (import "wasmgc" "fiber_status" (func $status (param i32) (result i32)))
  (import "test" "host" (func $host (param i32) (result i32)))
  (memory (export "memory") 1)
  (global (export "wasmgc_movable") i32 (i32.const 1))
  (global (export "wasmgc_frame_window") i32 (i32.const 2))
  (global $sp (export "__stack_pointer") (mut i32) (i32.const 4096))
  (table funcref (elem $sum $dive $nest $trap $spin $callHost $self $recurse $ownStack $hog))
  (start $setup)
  (func $setup (call $root (i32.const 16)) (call $root (i32.const 20)))

  (func $box (export "box") (param $n i32) (result i32) (local $box i32)
    (i32.store (local.tee $box (call $alloc (i32.const 0) (i32.const 8))) (local.get $n))
    (local.get $box))

  ;; sum yields the running total of its data and all that it is given, until it is given nothing.
  (func $sum (param $data i32) (param $value i32) (result i32) (local $frame i32)
    (i32.store (local.tee $frame (call $enter (i32.const 1))) (local.get $data))
    (loop
      (i32.store (local.get $frame) (call $box (i32.add (i32.load (i32.load (local.get $frame))) (i32.load (local.get $value)))))
      (br_if 0 (local.tee $value (call $yield (i32.load (local.get $frame))))))
    (i32.load (local.get $frame))
    (call $leave (local.get $frame)))

  ;; down has a box in each frame, does something at the bottom, and adds up the boxes.
  (func $down (param $depth i32) (param $trees i32) (result i32) (local $frame i32)
    (if (i32.eqz (local.get $depth)) (then
      (if (local.get $trees) (then (call $churn (local.get $trees))) (else (drop (call $yield (i32.const 0)))))
      (return (i32.const 0))))
    (i32.store (local.tee $frame (call $enter (i32.const 1))) (call $box (local.get $depth)))
    (i32.add (call $down (i32.sub (local.get $depth) (i32.const 1)) (local.get $trees)) (i32.load (i32.load (local.get $frame))))
    (call $leave (local.get $frame)))
  (export "down" (func $down))
  (func $dive (param $data i32) (param i32) (result i32) (call $box (call $down (i32.load (local.get $data)) (i32.const 0))))

  ;; nest resumes a chain of fibers, the last of which traps.
  (func $nest (param $data i32) (param i32) (result i32) (local $n i32)
    (local.set $n (i32.sub (i32.load (local.get $data)) (i32.const 1)))
    (call $resume (call $new (select (i32.const 2) (i32.const 3) (local.get $n)) (local.get $n) (i32.const 0)) (i32.const 0)))
  (func $trap (param i32 i32) (result i32) unreachable)
  (func $spin (param i32 i32) (result i32) (drop (call $yield (i32.const 0))) (loop (br 0)) (i32.const 0))
  (func $callHost (param i32 i32) (result i32) (loop (drop (call $yield (call $box (call $host (i32.const 0))))) (br 0)) (i32.const 0))
  (func $self (param i32 i32) (result i32) (call $resume (local.get 1) (i32.const 0)))
  (func $recurse (param i32 i32) (result i32) (i32.add (call $recurse (local.get 0) (local.get 1)) (i32.const 1)))
  (func $ownStack (param $data i32) (param i32) (result i32)
    (global.set $sp (i32.sub (global.get $sp) (i32.load (local.get $data))))
    (drop (call $yield (call $box (global.get $sp))))
    (call $box (global.get $sp)))
  ;; hog has a deep native stack, and no shadow stack.
  (func $deep (param i32) (result i32)
    (if (result i32) (local.get 0) (then (i32.add (call $deep (i32.sub (local.get 0) (i32.const 1))) (i32.const 1))) (else (call $yield (i32.const 0)))))
  (func $hog (param i32 i32) (result i32) (call $deep (i32.const 3000)))

  (func $new (export "new") (param $function i32) (param $n i32) (param $stack i32) (result i32)
    (call $fiber (local.get $function) (call $box (local.get $n)) (local.get $stack)))
  (func (export "resume") (param i32 i32) (result i32) (call $resume (local.get 0) (local.get 1)))
  (func (export "yield") (result i32) (call $yield (i32.const 0)))
  (func (export "status") (param i32) (result i32) (call $status (local.get 0)))

  ;; make starts n fibers, and keeps them in an array at root 16 if asked to.
  (func (export "make") (param $function i32) (param $n i32) (param $depth i32) (param $keep i32) (local $frame i32)
    (i32.store (i32.const 16) (call $alloc (i32.const 1) (i32.mul (local.get $keep) (i32.shl (local.get $n) (i32.const 2)))))
    (local.set $frame (call $enter (i32.const 1)))
    (loop
      (local.set $n (i32.sub (local.get $n) (i32.const 1)))
      (i32.store (local.get $frame) (call $new (local.get $function) (local.get $depth) (i32.const 0)))
      (drop (call $resume (i32.load (local.get $frame)) (i32.const 0)))
      (if (local.get $keep) (then (call $store (i32.load (i32.const 16)) (i32.shl (local.get $n) (i32.const 2)) (i32.load (local.get $frame)))))
      (br_if 0 (local.get $n)))
    (call $leave (local.get $frame)))

  ;; finish resumes those, and adds up their results.
  (func (export "finish") (param $n i32) (result i32) (local $total i32)
    (loop
      (local.set $n (i32.sub (local.get $n) (i32.const 1)))
      (local.set $total (i32.add (local.get $total)
        (i32.load (call $resume (i32.load (i32.add (i32.load (i32.const 16)) (i32.shl (local.get $n) (i32.const 2)))) (i32.const 0)))))
      (br_if 0 (local.get $n)))
    (local.get $total))

  ;; churn replaces entries in a table of 20,000, so that there are collections of both kinds.
  (func $churn (export "churn") (param $n i32) (local $object i32)
    (i32.store (i32.const 20) (call $alloc (i32.const 1) (i32.const 80000)))
    (loop
      (drop (call $alloc (i32.const 1) (i32.const 200)))
      (local.set $object (call $alloc (i32.const 1) (i32.const 56)))
      (call $store (i32.load (i32.const 20)) (i32.shl (i32.rem_u (local.get $n) (i32.const 20000)) (i32.const 2)) (local.get $object))
      (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
    (i32.store (i32.const 20) (i32.const 0))))
