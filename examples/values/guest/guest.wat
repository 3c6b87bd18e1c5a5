;; A guest that is handed files as objects. It never closes one.
(module
  (import "wasmgc" "root" (func $root (param i32)))
  (import "files" "create" (func $create (param $name i32) (param $length i32) (result i32)))
  (import "files" "write" (func $write (param $file i32) (param $text i32) (param $length i32)))
  (memory (export "memory") 1)
  (global (export "wasmgc_movable") i32 (i32.const 1))

  ;; The word at this address is a root, and holds the log.
  (global $log i32 (i32.const 8))
  (data (i32.const 16) "log")

  (func (export "_initialize")
    (call $root (global.get $log))
    (i32.store (global.get $log) (call $create (i32.const 16) (i32.const 3))))

  ;; Writes a file and drops it, and notes its name in the log.
  (func (export "save") (param $name i32) (param $name_length i32) (param $text i32) (param $length i32)
    (call $write (call $create (local.get $name) (local.get $name_length)) (local.get $text) (local.get $length))
    (call $write (i32.load (global.get $log)) (local.get $name) (local.get $name_length))))
