package wasi

import (
	"context"
	"math"
	"time"

	"github.com/tetratelabs/wazero/api"
)

const (
	maxSubscriptions = 4096
	// sleepSlice is how long a guest sleeps before the context is looked at.
	sleepSlice = uint64(10 * time.Millisecond)

	// The layouts of a subscription and an event.
	subscriptionSize, subscriptionKind, timeoutField, flagsField = 48, 8, 24, 40
	eventSize, eventKind                                         = 32, 10
	kindClock                                                    = 0
)

// pollInSlices makes poll_oneoff, which is how a guest sleeps, end with the context. It
// shortens the timeouts where they are, and calls f until they have been served.
func pollInSlices(ctx context.Context, f api.GoModuleFunction, caller api.Module, stack []uint64) {
	args := [4]uint64(stack)
	in, out, n, count := uint32(args[0]), uint32(args[1]), uint32(args[2]), uint32(args[3])
	overlapsInput := func(at, size uint32) bool { return at-in < n*subscriptionSize || in-at < size }
	if n > maxSubscriptions || overlapsInput(out, n*eventSize) || overlapsInput(count, 4) {
		stack[0] = errInvalid
		return
	}
	subscriptions, _ := caller.Memory().Read(in, n*subscriptionSize)
	var timeouts [][]byte
	left := uint64(math.MaxUint64)
	for s := subscriptions; len(s) > 0; s = s[subscriptionSize:] {
		if timeout := s[timeoutField:]; s[subscriptionKind] == kindClock && le.Uint16(s[flagsField:]) == 0 {
			timeouts, left = append(timeouts, timeout), min(left, le.Uint64(timeout))
			defer le.PutUint64(timeout, le.Uint64(timeout))
		}
	}
	if timeouts == nil && len(subscriptions) > 0 {
		stack[0] = answerAtOnce(caller.Memory(), subscriptions, out, count)
		return
	}
	for slice := sleepSlice; ; {
		slice = min(slice, left)
		for _, timeout := range timeouts {
			le.PutUint64(timeout, slice)
		}
		copy(stack, args[:])
		start := time.Now()
		f.Call(ctx, caller, stack)
		took := uint64(time.Since(start))
		if left -= min(left, max(slice, took)); left == 0 || stack[0] != 0 || timeouts == nil || !onlyClocks(caller.Memory(), out, count) {
			return
		}
		if ctx.Err() != nil {
			panic(context.Cause(ctx))
		}
		// A configuration that only pretends to sleep, as wazero's default does, gets the rest at once.
		if took < slice/4 {
			slice = left
		}
	}
}

// answerAtOnce says that every stream is ready. With no timeout, wazero would sleep for ever
// even if one were. A guest that then reads just waits in the read.
func answerAtOnce(memory api.Memory, subscriptions []byte, out, count uint32) (errno uint64) {
	n := uint32(len(subscriptions) / subscriptionSize)
	events, ok := memory.Read(out, n*eventSize)
	if !ok || !memory.WriteUint32Le(count, n) {
		return errFault
	}
	clear(events)
	for s := subscriptions; len(s) > 0; s, events = s[subscriptionSize:], events[eventSize:] {
		if s[subscriptionKind] == kindClock { // an absolute time, which wazero does not take either
			return errUnsupported
		}
		copy(events, s[:subscriptionKind])
		events[eventKind] = s[subscriptionKind]
	}
	return 0
}

// onlyClocks reports whether every event that has been written is a timeout.
func onlyClocks(memory api.Memory, out, count uint32) bool {
	n, _ := memory.ReadUint32Le(count)
	events, _ := memory.Read(out, min(n, maxSubscriptions)*eventSize)
	for ; len(events) > 0; events = events[eventSize:] {
		if events[eventKind] != kindClock {
			return false
		}
	}
	return true
}
