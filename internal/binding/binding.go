// Package binding joins a running guest to its heap. It holds the behaviour of
// each import, once, in a form that any engine can call.
package binding

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/link"
)

// Global is an i32 global of a running guest.
type Global interface {
	Get() uint64
	Set(uint64)
}

// Guest is one running instance of a linked module.
type Guest struct {
	heap    *gc.Heap
	mutator *gc.Mutator
	// inHeap is set during each use of the heap, and so stays set after a panic there.
	inHeap bool

	// globals has the registers, and is empty if there are none. values
	// is what they held when the host last looked.
	globals []Global
	values  [link.RegisterCount]uint32
	// restored has the globals that a failed call sets back.
	restored []Global

	hostCalls atomic.Uint64
}

// ErrInCollector is the error of a use of the heap that began before another had ended.
var ErrInCollector = errors.New("the collector is at work or has panicked; an event hook or release function cannot use the instance")

// Conservative returns what a guest's heap has to know of its roots, or nil if it is precise.
func Conservative(linked *link.Linked, global func(name string) Global) *gc.Conservative {
	c := linked.Conservative
	if c == nil {
		return nil
	}
	spillTop := global(link.SpillExport)
	var stackPointer Global
	if c.Stack.End != 0 {
		stackPointer = global(link.StackExport)
	}
	return &gc.Conservative{Static: c.Static, Cards: c.Cards, Stacks: func() []gc.Range {
		stack := c.Stack
		if stackPointer != nil {
			stack.Start = max(stack.Start, gc.Addr(stackPointer.Get()))
		}
		return []gc.Range{stack, {Start: c.Spills, End: gc.Addr(spillTop.Get())}}
	}}
}

// New binds a guest to heap, which is nil if the guest uses none. global looks
// up an exported global.
func New(linked *link.Linked, heap *gc.Heap, global func(name string) Global) *Guest {
	g := &Guest{heap: heap}
	if heap != nil {
		g.mutator = heap.Mutator()
	}
	for r := link.Register(0); r < link.RegisterCount && linked.HasRegisters; r++ {
		g.globals = append(g.globals, global(r.Export()))
	}
	for _, name := range linked.Restored {
		g.restored = append(g.restored, global(name))
	}
	return g
}

// Call runs f with the arguments in stack, and leaves any result in stack[0].
// After an error the guest must not go on.
func (g *Guest) Call(ctx context.Context, f *Func, stack []uint64) error {
	g.hostCalls.Add(1)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err := g.enter(); err != nil {
		return err
	}
	result, err := f.run(ctx, g.mutator, stack)
	if g.leave(); f.Result != "" {
		stack[0] = uint64(result)
	}
	return err
}

// Use runs f on the mutator, while the guest is idle or waiting for a host function.
func (g *Guest) Use(f func(m *gc.Mutator) error) error {
	if g.heap == nil {
		return fmt.Errorf("%w: the guest has no heap, as it imports nothing from wasmgc", gc.ErrInvalidArgument)
	}
	if err := g.enter(); err != nil {
		return err
	}
	err := f(g.mutator)
	g.leave()
	return err
}

// Run brackets a call from the host into the guest. If the call fails, the frames
// that it pushed on the shadow stack are popped, and its stack pointer is set back.
func (g *Guest) Run(call func() error) error {
	if err := g.enter(); err != nil {
		return err
	}
	var frame gc.Addr
	if g.heap != nil {
		frame = g.mutator.FastPath().Stack
	}
	g.leave()
	before := make([]uint64, len(g.restored))
	for i, global := range g.restored {
		before[i] = global.Get()
	}

	callErr := call()
	for i := 0; i < len(before) && callErr != nil; i++ {
		g.restored[i].Set(before[i])
	}
	if err := g.enter(); err != nil {
		return cmp.Or(callErr, err)
	}
	if callErr != nil && g.heap != nil {
		// The stack may have been reserved, or popped further, during the call. This
		// is a frame in either case.
		state := g.mutator.FastPath()
		_ = g.mutator.Leave(min(max(frame, state.StackBase), state.Stack))
	}
	g.leave()
	return callErr
}

// enter takes in what the guest's in-line code has done.
func (g *Guest) enter() error {
	if err := g.Err(); err != nil {
		return err
	}
	if g.inHeap = true; len(g.globals) == 0 {
		return nil
	}
	for _, r := range [...]link.Register{link.Alloc, link.Stack, link.Log} {
		g.values[r] = uint32(g.globals[r].Get())
	}
	err := g.mutator.Advance(gc.Addr(g.values[link.Alloc]), gc.Addr(g.values[link.Stack]), gc.Addr(g.values[link.Log]))
	g.inHeap = err == nil
	return err
}

// leave gives the in-line code its new state.
func (g *Guest) leave() {
	if g.inHeap = false; len(g.globals) == 0 {
		return
	}
	for r, value := range link.Registers(g.mutator.FastPath()) {
		if value != g.values[r] {
			g.values[r] = value
			g.globals[r].Set(uint64(value))
		}
	}
}

// Idle is called when the outermost call or use has ended.
func (g *Guest) Idle() {
	if g.heap != nil {
		g.mutator.Idle()
	}
}

// Err returns the reason why the guest cannot be run, or nil.
func (g *Guest) Err() error {
	switch {
	case g.inHeap:
		return ErrInCollector
	case g.heap == nil:
		return nil
	}
	return g.heap.Err()
}

// Stats returns the heap's statistics and the number of calls into the host.
// It may be called from any goroutine.
func (g *Guest) Stats() (stats gc.Stats, hostCalls uint64) {
	if g.heap != nil {
		stats = g.heap.Stats()
	}
	return stats, g.hostCalls.Load()
}

// Close stops the heap's marker. The guest must not be running.
func (g *Guest) Close() error {
	if g.heap == nil {
		return nil
	}
	return g.heap.Close()
}
