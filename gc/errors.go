package gc

import (
	"github.com/wasmgc/wasmgc/internal/heap"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/heap/verify"
)

// Errors that a heap wraps in the ones it returns. Test with [errors.Is].
var (
	// ErrOutOfMemory means that an object did not fit, even after a full collection, or that
	// collections keep freeing next to nothing. The heap stays usable.
	ErrOutOfMemory = fault.ErrOutOfMemory
	// ErrStackOverflow means that a frame did not fit on the shadow stack.
	ErrStackOverflow = fault.ErrStackOverflow
	// ErrInvalidArgument means that a call broke a rule of the ABI. The
	// call had no effect.
	ErrInvalidArgument = fault.ErrInvalidArgument
	// ErrCorrupt means that the guest overwrote the collector's data or forged
	// a reference. Every later call fails too.
	ErrCorrupt = fault.ErrCorrupt
	// ErrNoSafepoint means that a thread ran for too long without a call that may collect, while
	// another was waiting to collect.
	ErrNoSafepoint = fault.ErrNoSafepoint
	// ErrClosed means that a [Heap] was used after Close. An instance gives host.ErrClosed.
	ErrClosed = fault.ErrClosed
	// ErrNotMovable means that [YoungCopying] was asked for a guest whose objects must not move.
	ErrNotMovable = heap.ErrNotMovable
	// ErrUnsuitable means that a guest lacks what [Config.Collector] or [Config.Defrag] needs. The text says what.
	ErrUnsuitable = fault.ErrUnsuitable
	// ErrCollector means that a [Config.Collector] has panicked, returned an error or broken a rule of
	// the toolkit. Every later call fails too.
	ErrCollector = fault.ErrCollector
)

// LimitError reports a call that would have gone past one of the [Limits]: Name is the field, and Max its
// value. The call had no effect, and the heap stays usable.
type LimitError = fault.LimitError

// LostObjectError reports a reachable Object, with the name of its Layout, that a collection did not keep.
// Root and Path are a shortest way to it, and Freed says that it was freed or moved earlier. Only
// [Config.Verify] finds these. Every later call fails too.
type LostObjectError = verify.LostObjectError

// Edge is one step of the Path of a [LostObjectError]: the reference at Offset in Object, whose Layout it names.
type Edge = verify.Edge

// MisuseError reports an access at an Offset in an Object that breaks one of the ABI's rules. Either the object
// had been Freed or moved, or a reference in it was written without the barrier. Only [Config.Verify] finds
// these. Every later call fails too.
type MisuseError = verify.MisuseError
