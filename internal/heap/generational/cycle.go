package generational

import (
	"context"
	"math"
	"time"

	"github.com/wasmgc/wasmgc/gc/toolkit"
	"github.com/wasmgc/wasmgc/internal/heap/cards"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/meter"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// A cycle:
//
//	pause   promote all that is young; shade the roots
//	        the marker runs beside the guest; stores are logged
//	pause   apply the logs; shade the roots again; scan a little;
//	        if anything is still grey, let the guest go and try again later;
//	        else clear weak objects, ready finalizers, and promote all that is young
//	        allocation sweeps, and then empties sparse blocks; see moving.go
//
// Nothing reachable is white when the second pause succeeds. Take any path from
// a root to an object. Its first object was shaded in that pause. For each
// further edge, either the slot has not been written since the first pause, so
// its holder is older than the cycle and the marker read the edge when it scanned
// the holder; or the slot has been written, and the barrier shaded the value or
// had the holder scanned again. Objects allocated in the cycle count as black and
// start with no edges. (A snapshot barrier argues otherwise: no path that existed
// at the first pause is lost, and the guest can reach only those objects and new ones.)
//
// The retries end, because new objects are never white: each failed attempt
// has shrunk a set that cannot grow.
//
// Both pauses happen only in calls that may collect, where the guest has put
// every reference that it still needs in a root.

// Phase is how far a cycle has got.
type Phase int

// The phases.
const (
	Idle Phase = iota
	Marking
	Sweeping
	Evacuating
)

// SweepRatio is the number of blocks swept for each block allocated.
const SweepRatio = 128

// Collect implements [toolkit.Collector]. A full collection frees everything that is unreachable now. A cycle in
// progress does not do that, since it keeps what was reachable earlier. With no young generation, any other is a safepoint.
func (c *Collector) Collect(ctx context.Context, request toolkit.Request) error {
	switch {
	case !request.Full && c.Nursery.Enabled:
		return c.CollectYoung(false)
	case !request.Full:
		return c.Pace(ctx, 0)
	}
	if err := c.FinishCycle(ctx); err != nil {
		return err
	}
	if err := c.StartMarking(); err != nil {
		return err
	}
	if err := c.FinishCycle(ctx); err != nil {
		return err
	}
	return c.considerCompacting(ctx, request.NoRoom)
}

// CollectYoung runs a minor collection. With tenure it leaves nothing young.
func (c *Collector) CollectYoung(tenure bool) error {
	if len(c.world.Threads) > 1 {
		if err := c.world.Stop(); err != nil {
			return err
		}
	}
	if c.RetireAll(); c.Nursery.Blocks() == 0 || c.world.Broken != nil {
		return c.world.Broken
	}
	c.world.StartPause()
	return c.world.Fail(c.collectNursery(tenure))
}

// StartMarking is the first pause.
func (c *Collector) StartMarking() error { return c.startMarking(c.choose) }

func (c *Collector) startMarking(choose func() *defrag.Set) error {
	c.world.StartPause()
	if err := c.CollectYoung(true); err != nil {
		return err
	}
	c.Phase, c.Space.Marking, c.began = Marking, true, time.Now()
	for _, t := range c.world.Threads {
		localOf(t).Batch = localOf(t).Batch[:0]
	}
	c.Pacer.MarkingStarted()
	c.cards.Take(contract.CardDirty, func(object.Region) {}, func(cards.Card) {})
	s := c.services
	s.StartTrace()
	c.setChosen(choose())
	c.Marking.Work(func(k *mark.Turn) {
		k.Begin(s, c.Space.Blocks, c.cards.Ages(), c.barrier)
		if k.Share(c.Space.SharedEnd()); c.moving.chosen != nil {
			k.Watch(c.moving.chosen)
		}
		s.QueueStatic(k)
		s.ShadeRoots(k)
	})
	return nil
}

// TryFinishMarking is the second pause.
func (c *Collector) TryFinishMarking() (finished bool, err error) {
	if err := c.stopForAttempt(); err != nil {
		return false, err
	}
	var found mark.Findings
	c.Marking.Work(func(k *mark.Turn) { finished, found = c.completeMarks(k), k.Findings() })
	if !finished || c.world.Broken != nil {
		return false, c.world.Broken
	}
	// The goroutine may take one more turn, but will find nothing to do. With
	// nothing young, no remembered slot can be in an object that is about to be freed.
	if found.Err == nil {
		if err := c.CollectYoung(true); err != nil {
			return false, err
		}
	}
	c.RetireAll()
	if err := c.world.Fail(c.verify(found.Err)); err != nil {
		return false, err
	}
	c.startSweep(false)
	c.lingering = lingering{}
	c.Pacer.MarkingFinished(found.Work)
	m := c.services.Meter
	m.MajorCollections++
	m.LiveBytes, m.ConservativeBytes = found.Live, found.Guessed
	m.BarrierHits += found.Hits
	c.services.WeakObjects += found.NewWeak
	m.Note(meter.EventMajor, c.began, time.Since(c.began))
	return true, nil
}

// stopForAttempt also promotes all that is young where there are cards, which cover only mature objects.
func (c *Collector) stopForAttempt() error {
	if err := c.world.Stop(); err != nil || !c.services.Conservative() {
		return err
	}
	return c.CollectYoung(true)
}

// completeMarks reports whether it reached the end of marking, or an error, within its budget.
func (c *Collector) completeMarks(k *mark.Turn) bool {
	s := c.services
	for c.Marking.ApplyPosted() {
	}
	for _, t := range c.world.Threads {
		log := &localOf(t).Log
		k.Apply(log.Batch)
		log.Batch = log.Batch[:0]
		k.ShadeKept(log)
	}
	if k.GaveUp() || !s.ScanTables(k) {
		return k.GaveUp()
	}
	k.StartAttempt(c.cards)
	s.ShadeRoots(k)
	s.RescanUnprotected(k, func(r object.Ref) bool { return k.Colour(r) == mark.Black })
	return s.Settle(k) || k.GaveUp()
}

func (c *Collector) startSweep(keepAll bool) {
	c.Phase = Sweeping
	c.narrow(keepAll)
	c.Space.StartSweep(keepAll)
	c.services.EndTrace()
}

// Sweep sweeps some blocks, and ends that phase if they were the last.
func (c *Collector) Sweep(blocks int) {
	c.world.StartPause()
	done := c.Space.SweepSome(blocks)
	if c.moving.evacuates() {
		c.moving.chooser.Prepare(c.Space)
	}
	if !done {
		return
	}
	if c.Space.Sweep.KeepAll {
		c.Phase = Idle
		return
	}
	if c.services.Meter.FloatingBytes += c.Space.Sweep.Floating; c.moving.evacuation != nil {
		c.Phase = Evacuating
	} else {
		c.endCycle()
	}
}

func (c *Collector) endCycle() {
	sweep, m := &c.Space.Sweep, c.services.Meter
	c.Phase, m.FragmentedBytes = Idle, sweep.Kept-min(sweep.Kept, m.LiveBytes+sweep.Floating)
	c.moving.chooser.Forget()
	c.plan()
}

// FinishMarking makes the guest wait until marking is over.
func (c *Collector) FinishMarking(ctx context.Context) error {
	c.world.StartPause()
	for g := c.Marking; ctx.Err() == nil; {
		if g.Finish(ctx); !g.Drained() {
			continue
		}
		if finished, err := c.TryFinishMarking(); finished || err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// FinishCycle completes the cycle in progress, if there is one.
func (c *Collector) FinishCycle(ctx context.Context) error {
	if c.Phase == Marking {
		if err := c.FinishMarking(ctx); err != nil {
			return err
		}
	}
	if c.Phase == Sweeping {
		c.Sweep(math.MaxInt)
	}
	if c.Phase == Evacuating {
		return c.Evacuate(math.MaxUint64)
	}
	return nil
}
