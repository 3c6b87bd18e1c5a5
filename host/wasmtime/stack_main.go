//go:build cgo

package wasmtime

// This is apart from stack.go because a file that exports to C cannot define C functions.

// #include <stdint.h>
import "C"

import "runtime/cgo"

//export wasmgcThreadMain
func wasmgcThreadMain(call C.uintptr_t) { cgo.Handle(call).Value().(func())() }
