package generational

import (
	"context"
	"math"

	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
)

// With a read barrier, the last phase of a cycle runs beside the guest; defrag/brooks.go has the proof.
//
//	pause   promote all that is young; update the roots
//	        a goroutine heals the slots, or else allocation pays for that; minor collections go on
//	pause   give the blocks back
//
// A guest that is waiting for the whole cycle anyway has the blocks emptied in that pause, unless the first has been.

// assistSpacing is the most that is allocated between two assists, when there is no goroutine.
const assistSpacing = stepSpacing / 4

type brooks struct {
	// table is the read barrier's, and is nil unless that is in use. running is nil except between the two pauses.
	table   []byte
	running *defrag.Concurrent
	// held says that stress is leaving the slots as they are, until its next full collection.
	held bool
	// provoked counts the cycles that stress has started.
	provoked uint64
}

// StartForwarding is given the table in which the read barrier looks.
func (c *Collector) StartForwarding(table []byte) { c.brooks.table = table }

// Forwarding returns the evacuation that is running beside the guest, or nil.
func (c *Collector) Forwarding() *defrag.Concurrent { return c.brooks.running }

// Flip is the first pause. The phase must be Evacuating. It ends the cycle instead if stores are no
// longer being noted, which the other threads can bring about on their way to a safepoint.
func (c *Collector) Flip() error {
	if err := c.world.Stop(); err != nil {
		return err
	}
	if err := c.CollectYoung(true); err != nil {
		return err
	}
	if c.moving.chosen == nil {
		return c.finishEvacuation()
	}
	running, err := c.moving.evacuation.Flip(c.brooks.table)
	c.brooks.running, c.moving.sinceStep = running, 0
	c.setChosen(nil)
	return c.world.Fail(err)
}

// ResumeBeside starts the goroutine if there can be one, and reports whether it is running.
func (c *Collector) ResumeBeside() bool {
	return c.Marking.Background && c.brooks.running.Resume(mark.Borrow, mark.Repay)
}

// paceBeside does what is due of such an evacuation.
func (c *Collector) paceBeside(bytes uint64) error {
	m, b := &c.moving, &c.brooks
	if b.running == nil {
		err := c.Flip()
		if err == nil && b.running != nil {
			c.ResumeBeside()
		}
		return err
	}
	if b.held {
		return nil
	}
	share, drained := b.running.Progress()
	helped := c.ResumeBeside()
	budget := max(uint64(m.target*45/100/firstUnitTime)/2, 1)
	switch {
	case c.services.Stress != nil:
		budget = 16
	case !drained && (helped || m.sinceStep < assistSpacing) && c.Pacer.Used(c.matureBytes(bytes))*8 <= max(share, 0.25):
		return nil
	}
	m.sinceStep = 0
	return c.stepBeside(budget)
}

// stepBeside is an assist, and then the second pause if nothing is left.
func (c *Collector) stepBeside(budget uint64) error {
	b := &c.brooks
	c.world.StartPause()
	if drained, err := b.running.Step(budget); !drained || err != nil {
		return c.world.Fail(err)
	}
	if err := c.world.Stop(); err != nil {
		return err
	}
	c.RetireAll()
	// A thread that was between a load and its forward may have had an object copied since.
	if _, err := b.running.Step(math.MaxUint64); err != nil {
		return c.world.Fail(err)
	}
	b.running.Finish()
	b.running, b.held = nil, false
	return c.finishEvacuation()
}

// besideNothing runs f while no evacuation's goroutine touches the heap.
func (c *Collector) besideNothing(f func()) {
	if running := c.brooks.running; running != nil {
		_ = c.world.Fail(running.Alone(f)) // the caller looks, or the next call does
	} else {
		f()
	}
}

// collectNursery holds an evacuation up only for a verifier, whose trace goes through the mature objects too.
func (c *Collector) collectNursery(tenure bool) (err error) {
	if c.services.Verifier == nil {
		return c.Nursery.Collect(tenure)
	}
	c.besideNothing(func() { err = c.Nursery.Collect(tenure) })
	return err
}

// provokeFlip takes a heap with no cycle straight to the first pause, for all its blocks. In turn, nothing more is
// then copied unless the guest loads it, or everything is at once. Either way a missed barrier gives an original.
func (c *Collector) provokeFlip(ctx context.Context, ahead bool) error {
	if err := c.startMarking(func() *defrag.Set { return c.moving.chooser.ChooseAny(c.Space, func(int) bool { return true }) }); err != nil {
		return err
	}
	if err := c.FinishMarking(ctx); err != nil {
		return err
	}
	if c.Sweep(math.MaxInt); c.Phase != Evacuating {
		return nil
	}
	if err := c.Flip(); err != nil || c.brooks.running == nil {
		return err
	}
	if c.brooks.held = true; ahead {
		return c.world.Fail(c.brooks.running.CopyAhead())
	}
	return nil
}
