//go:build cgo

package wasmtime

// What C calls is apart, because a file that exports to C cannot define C functions.

// #include <stdint.h>
import "C"

import (
	"runtime/cgo"
	"unsafe"
)

//export wasmgcThreadMain
func wasmgcThreadMain(call C.uintptr_t) { cgo.Handle(call).Value().(func())() }

//export wasmgcCallback
func wasmgcCallback(handle C.uintptr_t, values unsafe.Pointer, count, memorySize C.uint64_t) (failed C.int) {
	if !cgo.Handle(handle).Value().(*callback).call(unsafe.Slice((*rawValue)(values), count), int(memorySize)) {
		return 1
	}
	return 0
}
