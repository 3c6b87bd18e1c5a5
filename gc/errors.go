package gc

import (
	"errors"
	"fmt"
	"strings"
)

// Errors that a heap wraps in the ones it returns. Test with [errors.Is].
var (
	// ErrOutOfMemory means that an object did not fit, even after a full
	// collection. The heap stays usable.
	ErrOutOfMemory = errors.New("out of memory")
	// ErrStackOverflow means that a frame did not fit on the shadow stack.
	ErrStackOverflow = errors.New("shadow stack overflow")
	// ErrInvalidArgument means that a call broke a rule of the ABI. The
	// call had no effect.
	ErrInvalidArgument = errors.New("invalid argument")
	// ErrCorrupt means that the guest overwrote the collector's data or forged
	// a reference. Every later call fails too.
	ErrCorrupt = errors.New("corrupt heap")
	// ErrNoSafepoint means that a thread ran for too long without a call that may collect, while
	// another was waiting to collect.
	ErrNoSafepoint = errors.New("no safepoint")
	// ErrClosed means that a [Heap] was used after Close. An instance gives host.ErrClosed.
	ErrClosed = errors.New("the heap is closed")
)

// LostObjectError reports a reachable object that a cycle did not keep. Only
// [Config.Verify] finds these. Every later call fails too.
type LostObjectError struct {
	// Object is the lost object, and Layout the name of its layout.
	Object Ref
	Layout string
	// Freed says that an earlier cycle had already freed or moved the object, and the
	// guest has since made it reachable again.
	Freed bool
	// Root is the root or frame slot at which Path starts, or 0 for a pin, a
	// handle or a finalizer.
	Root Slot
	// Path is a shortest chain of objects from Root to the one that points at
	// Object. It is empty if Root does.
	Path []Edge
}

// Edge is one step of a path: the reference at Offset in Object.
type Edge struct {
	Object Ref
	Layout string
	Offset uint32
}

func (e *LostObjectError) Error() string {
	what, advice := "is reachable but was not marked",
		"A reference on this path was written without a sound barrier; choose one, and write references with store or copy."
	if e.Freed {
		what, advice = "is reachable but was freed or moved earlier",
			"Hold it in a frame or root across each call that may collect, and read it back afterwards if objects may move."
	}
	var b strings.Builder
	fmt.Fprintf(&b, "lost object: %q at %#x %s\n", e.Layout, e.Object, what)
	if e.Root == 0 {
		b.WriteString("  a pin, handle or finalizer\n")
	} else {
		fmt.Fprintf(&b, "  root or frame word at %#x\n", e.Root)
	}
	const shown = 8 // steps at each end of a long path
	for i, step := range e.Path {
		if i < shown || i >= len(e.Path)-shown {
			fmt.Fprintf(&b, "  -> %q at %#x, offset %d\n", step.Layout, step.Object, step.Offset)
		} else if i == shown {
			fmt.Fprintf(&b, "  ... %d more\n", len(e.Path)-2*shown)
		}
	}
	fmt.Fprintf(&b, "  -> %q at %#x\n%s", e.Layout, e.Object, advice)
	return b.String()
}

func corruptf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrCorrupt, fmt.Sprintf(format, args...))
}

func invalidf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalidArgument, fmt.Sprintf(format, args...))
}

// byteCount prints a size for people.
type byteCount uint64

func (n byteCount) String() string {
	if n < 1<<20 {
		return fmt.Sprintf("%d bytes", uint64(n))
	}
	return fmt.Sprintf("%.1f MiB", float64(n)/(1<<20))
}
