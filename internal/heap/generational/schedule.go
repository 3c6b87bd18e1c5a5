package generational

import (
	"context"

	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/nursery"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pace"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// The collector has no thread that decides anything. Each call that may collect does what is due,
// in this order: a minor collection, its share of marking, sweeping or evacuating, the start of a cycle, and
// returning pages. The pacer supplies the amounts.

type schedule struct {
	// tookTurn says that a minor collection has put off the work on the cycle, until the next allocation.
	tookTurn bool
	// provoked counts the cycles that stress has started.
	provoked uint64
}

// Pace does the collector's share of the work before bytes are allocated.
func (c *Collector) Pace(ctx context.Context, bytes uint64) error {
	if c.services.Stress != nil {
		if err := c.provoke(ctx, bytes); err != nil {
			return err
		}
	}
	c.considerWaking()
	c.moving.unpaid, c.moving.lastResort = 0, false
	y, tookTurn := c.Nursery, &c.schedule.tookTurn
	if y.Enabled && y.Filled >= y.Size*uint64(len(c.world.Threads)) {
		if err := c.CollectYoung(false); err != nil {
			return err
		}
		// That is enough for one pause. But a guest may need a minor collection at every call.
		if c.considerResting(y.Survival()); !*tookTurn && y.Size >= nursery.MinSize && bytes <= object.MaxSmall {
			*tookTurn = true
			return nil
		}
	}
	*tookTurn = *tookTurn && bytes == 0 // a safepoint starts no cycle
	if c.Phase == Marking {
		if err := c.assist(bytes); err != nil {
			return err
		}
	}
	if c.Phase == Evacuating {
		return c.paceEvacuation(bytes) // that is enough for one pause
	}
	if c.Phase == Sweeping && (c.Pacer.Used(c.matureBytes(bytes)) > 0.25 || !c.owesTime()) {
		c.Sweep(SweepRatio * int(1+bytes/pages.BlockSize))
	}
	if c.Phase == Idle && bytes > 0 && c.Pacer.Due(c.matureBytes(bytes), c.services.Meter.AllocatedBytes) {
		if err := c.StartMarking(); err != nil {
			return err
		}
		if c.mode == pace.StopTheWorld {
			return c.markAll(ctx)
		}
		c.Marking.Resume()
	}
	if keep := c.Pacer.Retain(); c.services.Pool.Exceeds(keep) && !c.owesTime() {
		c.ReleaseSome(keep)
	}
	return nil
}

// owesTime reports whether work that can wait should, so that the guest has its share of the time. Only concurrent
// marking with an adaptive nursery goes by the clock, so that other runs can be repeated exactly.
func (c *Collector) owesTime() bool {
	return c.Marking.Background && c.Nursery.Adapts() && c.services.Stress == nil && c.services.Meter.Overdrawn(&c.world.Current.Pause)
}

// markAll marks the whole heap in one pause and starts to sweep.
func (c *Collector) markAll(ctx context.Context) error {
	err := c.FinishMarking(ctx)
	if err == nil {
		c.Sweep(SweepRatio)
	}
	return err
}

// MakeRoom frees more each time that Allocate has failed: what the sweep has yet to reach, the young garbage, what the
// cycle in progress can, and after a full collection the gaps. It reports whether there was any such work. Without collect it moves nothing and ends no marking.
func (c *Collector) MakeRoom(ctx context.Context, collect bool) (bool, error) {
	switch {
	case c.Phase == Sweeping:
		c.Sweep(SweepRatio)
		return true, nil
	case collect && c.Nursery.Blocks() > 0:
		return true, c.CollectYoung(true)
	case collect && c.Phase == Marking:
		return true, c.FinishMarking(ctx)
	case collect && c.Phase == Evacuating:
		return true, c.FinishCycle(ctx)
	case c.Phase == Evacuating && c.brooks.running == nil:
		c.endEvacuation()
		return true, nil
	case c.Space.FillShared():
		return true, nil
	case collect && c.moving.lastResort:
		return true, c.Compact(ctx)
	}
	return false, nil
}

// Charge counts what is not in the heap towards the next cycle and the next minor collection.
func (c *Collector) Charge(mature, young uint64) {
	c.Pacer.Spend(mature, false)
	c.Nursery.Filled += young
}

// matureBytes returns how much an allocation adds to the mature space.
func (c *Collector) matureBytes(bytes uint64) uint64 {
	if c.Nursery.Enabled && bytes <= object.MaxSmall {
		return 0
	}
	return bytes
}

// assist keeps marking on schedule, and ends it once the work list is empty.
func (c *Collector) assist(bytes uint64) error {
	g := c.Marking
	c.lingering.batches = 0
	progress := g.Progress()
	owed := c.Pacer.Owed(progress, c.matureBytes(bytes))
	if c.mode == pace.Incremental && c.Nursery.Enabled {
		owed = max(owed, mark.StepBudget) // or a guest that promotes nothing would never finish
	}
	for goal, must := progress+owed, c.Pacer.Overshot(c.matureBytes(bytes)); g.Progress() < goal && !g.Drained(); {
		if next := min(goal, g.Progress()+pace.MaxAssist); must {
			c.world.StartPause()
			g.AdvanceTo(next)
		} else if !c.tryAssist(next) {
			c.Pacer.Excuse()
			break
		}
	}
	if g.Drained() {
		if finished, err := c.TryFinishMarking(); finished || err != nil {
			return err
		}
	}
	g.Resume()
	return nil
}

// tryAssist does marking that can wait, unless the guest is owed time or would have to wait for a marker that is not running.
func (c *Collector) tryAssist(target uint64) bool {
	if c.owesTime() {
		return false
	}
	c.world.StartPause()
	return c.Marking.TryAdvanceTo(target)
}

// plan has the pacer plan the next cycle from the last sweep.
func (c *Collector) plan() {
	pool, sweep := c.services.Pool, &c.Space.Sweep
	// The nursery needs room for itself and for its copies.
	var young uint64
	if c.Nursery.Enabled {
		young = 2 * c.Nursery.Size
	}
	mature := pool.Size() - min(pool.Size(), uint64(c.Nursery.Blocks())*pages.BlockSize)
	c.Pacer.Plan(c.services.Census(sweep.Survived), sweep.Kept, mature+young, pool.Limit())
	c.Pacer.PlanReview(sweep.Kept, c.services.Meter.LiveBytes, c.services.Meter.AllocatedBytes)
}

// Needs returns how much memory the next cycle will use, and forgets what earlier ones did.
func (c *Collector) Needs() uint64 {
	c.Pacer.ForgetPeak()
	return c.Pacer.Retain()
}

// ReleaseSome returns a few free pages to the operating system if more than the given bytes are resident,
// and reports whether it did. It takes a turn, as a forged object can lead the marker into free pages, and
// on some systems those cannot be read while they are being returned.
func (c *Collector) ReleaseSome(resident uint64) bool {
	if !c.services.Pool.Exceeds(resident) {
		return false
	}
	c.world.StartPause()
	c.Alone(c.services.Release)
	return true
}
