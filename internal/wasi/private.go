package wasi

import (
	"context"
	"reflect"

	"github.com/tetratelabs/wazero/api"
)

// PollPrivately calls poll_oneoff for a guest with threads. Another thread could change a timeout
// after it had been shortened, so f gets a copy of the subscriptions, in a memory of its own.
func PollPrivately(ctx context.Context, f api.GoModuleFunction, caller api.Module, stack []uint64) {
	in, out, n, count := uint32(stack[0]), uint32(stack[1]), uint32(stack[2]), uint32(stack[3])
	if n > maxSubscriptions {
		stack[0] = errInvalid
		return
	}
	subscriptions, hasInput := caller.Memory().Read(in, n*subscriptionSize)
	events, hasOutput := caller.Memory().Read(out, n*eventSize)
	result, hasResult := caller.Memory().Read(count, 4)
	private := make([]byte, len(subscriptions)+len(events)+4)
	switch standIn := withMemory(caller, private); {
	case !hasInput || !hasOutput || !hasResult:
		stack[0] = errFault
	case standIn == nil:
		stack[0] = errUnsupported
	default:
		eventsAt, resultAt := copy(private, subscriptions), len(private)-4
		stack[0], stack[1], stack[3] = 0, uint64(eventsAt), uint64(resultAt)
		if f.Call(ctx, standIn, stack); stack[0] == 0 {
			copy(events, private[eventsAt:])
			copy(result, private[resultAt:])
		}
	}
}

// withMemory returns a module that has the clocks and streams of another, and the given memory.
// wazero's WASI takes only its own type of module, and has no way to make one. If a later version
// renames these fields, the result is nil, and a test fails.
func withMemory(module api.Module, bytes []byte) (standIn api.Module) {
	defer func() { _ = recover() }()
	from := reflect.ValueOf(module).Elem()
	to, memory := reflect.New(from.Type()), reflect.New(from.FieldByName("MemoryInstance").Type().Elem())
	memory.Elem().FieldByName("Buffer").SetBytes(bytes)
	to.Elem().FieldByName("MemoryInstance").Set(memory)
	to.Elem().FieldByName("Sys").Set(from.FieldByName("Sys"))
	return to.Interface().(api.Module)
}
