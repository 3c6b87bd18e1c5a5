// Package wasi stands between a guest and wazero's WASI. It keeps each call short
// enough to be cancelled, and keeps a few bytes of arguments from costing the host
// far more than the guest's memory.
package wasi

import (
	"context"
	"encoding/binary"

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

var le = binary.LittleEndian

// Guard returns what to give a guest for the WASI function f of the given name.
func Guard(name string, f api.GoModuleFunction) api.GoModuleFunction {
	return api.GoModuleFunc(func(ctx context.Context, caller api.Module, stack []uint64) {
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
