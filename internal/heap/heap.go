// Package heap is one heap: the services, joined to a collector. A [Mutator] has a method for each import of the
// guest ABI that needs no engine. Each checks its arguments, and tells the services and the collector what they
// need to know. Package gc is the public part of this one, and documents the methods that it has too.
//
// Linear memory is untrusted. The guest can overwrite any header, frame or log
// entry, so tables and work lists live in Go memory and every word read from
// the guest is checked before it is used.
//
// docs/architecture.md draws the packages under this one.
package heap

import (
	"context"
	"errors"

	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/heap/meter"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pace"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
	"github.com/wasmgc/wasmgc/internal/heap/roots"
	"github.com/wasmgc/wasmgc/internal/heap/service"
	"github.com/wasmgc/wasmgc/internal/heap/world"
)

// Heap is a garbage-collected heap. Except for Stats, Walk and Blocks, its methods and
// those of its mutators must not be called at the same time.
type Heap struct {
	config    Config
	services  *service.Set
	pool      *pages.Pool
	world     *world.World
	collector collector
	beside    beside
	first     *Mutator

	// start is below every object, and is 0 until memory has been reserved. hints is the address of the young hints,
	// and emptying that of the read barrier's table, or 0.
	start, hints, emptying object.Addr
	// borrowed has the logs and data stacks of later threads.
	borrowed pages.Outside

	tuning      tuning
	headway     headway
	inheritance inheritance
	inhibited   bool
	// notifying is set while the embedder's code is being told of something.
	notifying bool
	// sampledAt is the allocated total at the last sample.
	sampledAt uint64
}

// New returns an empty heap in memory. It takes no pages until the first object or frame needs them.
func New(memory object.Memory, config Config, guest Guest) (*Heap, error) {
	if err := config.Suits(guest); err != nil {
		return nil, err
	}
	config = config.resolved(guest, memory.Max())
	settings := service.Settings{
		MaxHeap: config.MaxHeap, Limits: config.Limits, Verify: config.Verify, Stress: config.Stress, Listening: config.OnEvent != nil,
		FrameWindow: guest.FrameWindow,
	}
	if c := guest.Conservative; c != nil {
		if c.Stacks == nil || c.Cards != 0 && !object.View(memory.Bytes()).Contains(c.Cards, min(memory.Max(), object.MaxMemory)/contract.CardSize) {
			return nil, errors.New("a conservative guest needs a Stacks function, and room for its cards")
		}
		settings.Guesses = roots.Guesses{Static: c.Static, Stacks: c.Stacks}
	}
	s := service.New(memory, settings)
	h := &Heap{config: config, services: s, pool: s.Pool, world: s.World}
	h.pool.Huge = config.Mark == pace.StopTheWorld
	h.chooseCollector(guest)
	s.Space, h.first = h.collector, h.newMutator(s.World.Current)
	return h, nil
}

// Mutator returns the mutator of the first thread.
func (h *Heap) Mutator() *Mutator { return h.first }

// Services is for tests, which look inside.
func (h *Heap) Services() *service.Set { return h.services }

// Stats may be called at any time from any goroutine.
func (h *Heap) Stats() meter.Stats { return h.services.Meter.Published() }

// Close stops the threads and the marker, and releases the values that objects own.
func (h *Heap) Close() error {
	s := h.services
	h.world.Lock()
	// It fails only if the heap has ended, and then each thread is about to.
	_ = h.world.Hold(context.Background(), func() {})
	h.beside.Close()
	h.world.Broken = nil
	_ = h.world.Fail(fault.ErrClosed)
	s.Handles.ReleaseAll()
	s.Owned.DropAll()
	s.Fibers.Owners.DropAll()
	news := h.takeNews()
	h.world.Unlock()
	return h.deliver(news)
}

// Err returns the reason why the heap cannot be used, or nil if it can.
func (h *Heap) Err() error {
	if h.world.Broken == nil && h.notifying {
		return fault.Invalidf("the heap was used by an event hook or a release function")
	}
	return h.world.Broken
}

// begin starts every call from the guest, which may have grown the memory.
func (h *Heap) begin() error {
	err := h.Err()
	if err == nil {
		h.pool.Refresh()
	}
	return err
}

// checkObject returns the header of an object that the guest has passed to a call.
// Eight zero bytes are no header, though they would read as an empty weak object.
func (h *Heap) checkObject(call string, r object.Ref) (object.Header, error) {
	hdr, ok := h.pool.Header(r)
	if ok && h.pool.Owns(object.Addr(r)) && h.collector.Holds(r) && h.resolve(r) == r && (hdr.Size > 0 || h.pool.Mem.Layout(r) != object.WeakLayout) {
		return hdr, nil
	}
	return object.Header{}, fault.Invalidf("%s: no object starts at %#x; pass the address that alloc returned", call, r)
}
