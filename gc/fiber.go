package gc

import (
	"context"

	"github.com/wasmgc/wasmgc/abi"
)

// A fiber is an object that owns a shadow stack. The object is marked like any other. Its stack is
// the mutator's business, so the marker only notes that it has met the object, and the stack is
// queued in a later pause, a few at a time. Then:
//
//   - The stack of a fiber that is never reached is never read, and goes with the object.
//   - A stack is queued again, or read by a minor collection, only if its fiber has run since.
//
// So idle fibers add nothing to a pause. Running fibers, and those waiting for one that they
// resumed, are roots. The host has the other half of a fiber: a native stack, and the switch.

const (
	fiberSize = wordSize
	// fiberCost is about what the host needs for a suspended fiber. It counts towards the next
	// cycle, or few bytes of garbage could hold on to a great deal.
	fiberCost = 16 << 10
	// fiberSlice is how many stacks are queued between steps of the marker, and fiberWork what
	// each counts as.
	fiberSlice, fiberWork = 16, 256
)

// fiber is the collector's record of a fiber.
type fiber struct {
	// Host is for the host's own record.
	Host any
	// DataStack is memory beside the heap, for a stack of the guest's own.
	DataStack extent

	owner
	status  uint32
	stack   stack
	resumer *fiber
	// reachedIn is the last cycle that has found the fiber.
	reachedIn uint64
	// These say that the fiber is in fiberTable.ran, is in its pending, and has been paid for.
	hasRun, isPending, counted bool
}

type fiberTable struct {
	ownerTable
	// unfinished counts the fibers that Limits.Fibers does, and suspended those that have a native stack.
	unfinished, suspended int
	// ran has the fibers whose stacks may hold young references.
	ran []*fiber
	// pending has the reached fibers whose stacks the marker has yet to get.
	pending []*fiber
	cycle   uint64
}

func (t *fiberTable) at(object Ref) *fiber {
	if o := t.byObject[object]; o != nil {
		return o.value.(*fiber)
	}
	return nil
}

// NewFiber returns a fiber that holds data and has yet to run. release is called, as for
// [Mutator.Own], if it is dropped before it has finished. It may collect.
func (m hosted) NewFiber(ctx context.Context, data Ref, dataStack uint32, host any, release func()) (Ref, error) {
	h := m.heap
	t, limit := &h.fibers, h.config.Limits.Fibers
	frame, err := m.Enter(1)
	if err != nil {
		return 0, err
	}
	defer m.Unwind(m.Depth() - wordSize)
	h.mem.store(Slot(frame), data)
	if t.unfinished >= limit {
		err = m.Collect(ctx, abi.CollectFull)
	} else {
		err = m.obtain(ctx, minObject, func() bool { return true })
	}
	if err != nil {
		return 0, err
	} else if t.unfinished >= limit {
		return 0, &LimitError{"Fibers", limit, "fiber", "let some finish, or drop them"}
	}
	object, err := m.alloc(ctx, fiberLayout, fiberSize)
	if err != nil {
		return 0, err
	}
	f := &fiber{Host: host, reachedIn: t.cycle}
	if f.DataStack, err = h.takeOutside(&h.outside, uint64(dataStack)); err != nil {
		return 0, err
	}
	h.pacer.spend(uint64(dataStack), false)
	f.owner = owner{object: object, value: f, release: release, dropped: func() { h.endFiber(f) }}
	t.add(&f.owner, h.isYoung(Addr(object)))
	t.unfinished++
	m.store(object, Slot(object), h.mem.load(Slot(frame)))
	h.endPause()
	return object, nil
}

func (h *Heap) endFiber(f *fiber) {
	t := &h.fibers
	if f.status == abi.FiberFinished {
		return
	}
	if t.unfinished--; f.counted {
		t.suspended--
	}
	h.freeStack(&f.stack)
	h.putOutside(&h.outside, f.DataStack)
	f.status = abi.FiberFinished
}

func (h *Heap) fiberOf(call string, object Ref) (*fiber, error) {
	if err := h.begin(); err != nil {
		return nil, err
	}
	if f := h.fibers.at(object); f != nil {
		return f, nil
	}
	return nil, invalidf("%s: %#x is not a result of fiber", call, object)
}

// FiberStatus returns [abi.FiberSuspended], [abi.FiberRunning] or [abi.FiberFinished].
func (m hosted) FiberStatus(object Ref) (uint32, error) {
	f, err := m.heap.fiberOf("fiber_status", object)
	if err != nil {
		return 0, err
	}
	return f.status, nil
}

// Resume switches the mutator to the shadow stack of a suspended fiber, and returns its record and
// its data. It never collects.
func (m hosted) Resume(object Ref) (*fiber, Ref, error) {
	h := m.heap
	t := &h.fibers
	f, err := h.fiberOf("resume", object)
	switch {
	case err != nil:
		return nil, 0, err
	case f.status == abi.FiberRunning:
		return nil, 0, invalidf("resume: the fiber is running already, or is waiting for one that it resumed")
	case f.status == abi.FiberFinished:
		return nil, 0, invalidf("resume: the fiber has finished")
	}
	f.status, f.resumer, m.fiber, m.stack = abi.FiberRunning, m.fiber, f, &f.stack
	if h.phase == phaseMarking && f.reachedIn == t.cycle {
		t.queue(f)
	}
	return f, h.mem.load(Slot(object)), nil
}

// Suspend switches back to the stack that resumed the running fiber.
func (m hosted) Suspend(finished bool) {
	h, f := m.heap, m.fiber
	t := &h.fibers
	f.status, m.fiber, m.stack, f.resumer = abi.FiberSuspended, f.resumer, &m.own, nil
	if m.fiber != nil {
		m.stack = &m.fiber.stack
	}
	if finished {
		f.release = nil
		h.endFiber(f)
		return
	}
	if !f.counted {
		f.counted, t.suspended = true, t.suspended+1
		h.pacer.spend(fiberCost, false)
	}
	if h.young.enabled && !f.hasRun {
		f.hasRun, t.ran = true, append(t.ran, f)
		h.young.filled += fiberWork
	}
	if h.phase == phaseMarking && f.reachedIn == t.cycle {
		t.queue(f)
	}
}

func (t *fiberTable) queue(f *fiber) {
	if !f.isPending {
		f.isPending, t.pending = true, append(t.pending, f)
	}
}

// updateFibers is the part of a minor collection's roots that fibers have. The stack of a young
// one is left until its object has been kept.
func (c *minor) updateFibers() {
	t := &c.h.fibers
	for _, m := range c.h.mutators {
		for f := m.fiber; f != nil; f = f.resumer {
			c.forward(f.object)
			c.updateStack(&f.stack)
		}
	}
	ran := t.ran
	t.ran = t.ran[:0]
	for _, f := range ran {
		if f.hasRun = false; !c.h.isYoung(Addr(f.object)) {
			c.updateFiber(f)
		}
	}
}

// updateFiber reads a stack unless it has been read as a root.
func (c *minor) updateFiber(f *fiber) {
	t := &c.h.fibers
	if f != nil && f.status == abi.FiberSuspended && !f.hasRun && c.updateStack(&f.stack) {
		f.hasRun, t.ran = true, append(t.ran, f)
	}
}

func (t *fiberTable) startCycle() {
	t.cycle++
	for len(t.pending) > 0 { // left by an abandoned cycle
		pop(&t.pending).isPending = false
	}
}

// reach notes that the cycle has found a fiber, and reports whether that is news.
func (t *fiberTable) reach(f *fiber) bool {
	if f == nil || f.reachedIn == t.cycle {
		return false
	}
	f.reachedIn, f.stack.queued = t.cycle, 0
	return true
}

// queueFibers gives the marker a few more stacks, and reports whether there were any.
func (h *Heap) queueFibers(k *Marker) bool {
	t, n := &h.fibers, 0
	for ; n < fiberSlice && len(t.pending)+len(k.fibers) > 0; n++ {
		k.work += fiberWork
		if len(t.pending) > 0 {
			f := pop(&t.pending)
			f.isPending = false
			k.queuedBytes += fiberWork
			h.queueStack(k, &f.stack)
		} else if f := t.at(pop(&k.fibers)); t.reach(f) {
			// Only what is queued again makes the next attempt's budget grow.
			before := k.queuedBytes
			h.queueStack(k, &f.stack)
			k.queuedBytes = before
		}
	}
	return n > 0
}
