// Package binding joins a running guest to its heap. It holds the behaviour of
// each import, once, in a form that any engine can call.
package binding

import (
	"context"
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

	// globals has the registers, and is empty if nothing was inlined. values
	// is what they held when the host last looked.
	globals []Global
	values  [link.RegisterCount]uint32

	hostCalls atomic.Uint64
}

// New binds a guest to heap, which is nil if the guest uses none. global looks
// up an exported global.
func New(linked *link.Linked, heap *gc.Heap, global func(name string) Global) *Guest {
	g := &Guest{heap: heap}
	if heap != nil {
		g.mutator = heap.Mutator()
	}
	if linked.Inlined {
		for r := range link.RegisterCount {
			g.globals = append(g.globals, global(r.Export()))
		}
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
	if err := g.loadRegisters(); err != nil {
		return err
	}
	result, err := f.run(ctx, g.mutator, stack)
	g.storeRegisters()
	if f.Result != "" {
		stack[0] = uint64(result)
	}
	return err
}

// Run brackets a call from the host into the guest. If the call fails, the
// frames that it pushed on the shadow stack are popped.
func (g *Guest) Run(call func() error) error {
	if g.heap == nil {
		return call()
	}
	if err := g.loadRegisters(); err != nil {
		return err
	}
	g.storeRegisters()
	frame := g.mutator.FastPath().Stack
	callErr := call()
	err := g.loadRegisters()
	if state := g.mutator.FastPath(); callErr != nil && err == nil {
		// The stack may have been reserved, or popped further, during the call.
		err = g.mutator.Leave(min(max(frame, state.StackBase), state.Stack))
	}
	g.storeRegisters()
	g.mutator.Idle()
	if callErr != nil {
		return callErr
	}
	return err
}

func (g *Guest) loadRegisters() error {
	if len(g.globals) == 0 {
		return nil
	}
	for _, r := range [...]link.Register{link.Alloc, link.Stack, link.Log} {
		g.values[r] = uint32(g.globals[r].Get())
	}
	return g.mutator.Advance(gc.Addr(g.values[link.Alloc]), gc.Addr(g.values[link.Stack]), gc.Addr(g.values[link.Log]))
}

func (g *Guest) storeRegisters() {
	if len(g.globals) == 0 {
		return
	}
	for r, value := range link.Registers(g.mutator.FastPath()) {
		if value != g.values[r] {
			g.values[r] = value
			g.globals[r].Set(uint64(value))
		}
	}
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
func (g *Guest) Close() {
	if g.heap != nil {
		g.heap.Close()
	}
}
