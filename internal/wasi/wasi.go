// Package wasi stands between a guest and wazero's WASI. It keeps each call short
// enough to be cancelled, and keeps a few bytes of arguments from costing the host
// far more than the guest's memory.
package wasi

import (
	"context"
	"encoding/binary"
	"reflect"
	"slices"

	"github.com/tetratelabs/wazero/api"
)

const (
	errBadFile     = 8
	errFault       = 21
	errInvalid     = 28
	errUnsupported = 58

	// maxVectors is the usual IOV_MAX. A longer read or write is cut short, as WASI allows.
	maxVectors = 1024
	// maxFile bounds descriptors, as wazero keeps them in an array.
	maxFile = 1 << 16
)

// memoryless has the functions that take no address.
var memoryless = []string{
	"proc_exit", "proc_raise", "sched_yield", "sock_shutdown", "fd_advise", "fd_allocate", "fd_close", "fd_datasync", "fd_sync",
	"fd_renumber", "fd_fdstat_set_flags", "fd_fdstat_set_rights", "fd_filestat_set_size", "fd_filestat_set_times",
}

var le = binary.LittleEndian

// Guard returns what to give a guest for the WASI function f of the given name.
func Guard(name string, f api.GoModuleFunction) api.GoModuleFunction {
	usesMemory := !slices.Contains(memoryless, name)
	return api.GoModuleFunc(func(ctx context.Context, caller api.Module, stack []uint64) {
		// wazero gives a nil pointer for a module that has none, and its WASI does not look.
		if usesMemory && reflect.ValueOf(caller.Memory()).IsNil() {
			stack[0] = errFault
			return
		}
		switch name {
		case "poll_oneoff":
			pollInSlices(ctx, f, caller, stack)
			return
		case "fd_read", "fd_pread", "fd_write", "fd_pwrite", "sock_recv", "sock_send":
			stack[2] = uint64(usableVectors(caller.Memory(), uint32(stack[1]), uint32(stack[2])))
		case "fd_renumber":
			if uint32(stack[1]) >= maxFile {
				stack[0] = errBadFile
				return
			}
		}
		f.Call(ctx, caller, stack)
	})
}

// usableVectors returns how many of n buffers to use. They may all be the same one, so
// it stops once they come to more than the memory.
func usableVectors(memory api.Memory, at, n uint32) uint32 {
	n = min(n, maxVectors)
	list, _ := memory.Read(at, 8*n)
	var bytes uint64
	for i := 0; i < len(list); i += 8 {
		if bytes += uint64(le.Uint32(list[i+4:])); i > 0 && bytes > uint64(memory.Size()) {
			return uint32(i / 8)
		}
	}
	return n
}
