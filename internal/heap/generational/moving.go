package generational

import (
	"context"
	"time"

	"github.com/wasmgc/wasmgc/internal/heap/compact"
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// Mature objects move in two ways. Sparse blocks are emptied as the last phase of a cycle, in steps that allocation
// pays for; see package defrag. The whole heap is compacted only when the guest is waiting anyway: when there
// is no room, or when it has asked for a full collection and much of the heap is waste.

const (
	// stepSpacing is the most that is allocated between two steps, and safepointBytes what a safepoint counts as.
	stepSpacing, safepointBytes = 256 << 10, 16 << 10
	// firstUnitTime is how long a unit of a step's cost is taken to last, until that has been measured.
	firstUnitTime = 40 * time.Nanosecond
	// mostUnpaidStores are noted with no call that may collect, before an evacuation is given up.
	mostUnpaidStores = MinLinger * 8 * mark.LogEntries
	// leastWaste is what a full collection must have to gain, to compact when it need not.
	leastWaste = 2 << 20
)

type moving struct {
	mode    defrag.Mode
	chooser defrag.Chooser
	// chosen is nil unless stores must be noted. evacuation is nil unless blocks are being withheld.
	chosen     *defrag.Set
	evacuation *defrag.Evacuation

	target, unitTime time.Duration
	// sinceStep counts the bytes allocated since the last step, as of the total in allocatedAt, and unpaid the stores.
	sinceStep, allocatedAt, unpaid uint64
	// lastResort says that a compaction is all that is left to try.
	lastResort bool
}

func (m *moving) evacuates() bool { return m.mode != defrag.Never && m.mode != defrag.Compact }

// MayMove reports whether an object is young, or mature ones move too.
func (c *Collector) MayMove(r object.Ref) bool { return c.moving.mode != defrag.Never || c.IsYoung(r) }

func (c *Collector) setChosen(set *defrag.Set) { c.moving.chosen, c.Nursery.Chosen = set, set }

// choose comes in the first pause.
func (c *Collector) choose() *defrag.Set {
	switch s := c.services; {
	case !c.moving.evacuates():
		return nil
	case s.Stress != nil:
		return c.moving.chooser.ChooseAny(c.Space, func(n int) bool { return (uint64(n)+s.Meter.MajorCollections)%3 == 0 })
	default:
		return c.moving.chooser.Choose(c.Space, defrag.Need{Size: s.Pool.Size(), Limit: s.Pool.Limit(), References: s.References()})
	}
}

// noteStores is the barrier's part.
func (c *Collector) noteStores(writes []object.Write) {
	m := &c.moving
	for _, w := range writes {
		switch slot := object.Addr(w.Slot); {
		case !m.chosen.Has(w.New) || slot%object.WordSize != 0 || c.Space.Blocks.At(slot) == nil:
		case c.Nursery.Enabled && c.Nursery.IsYoung(slot):
			m.chosen.Note(w.Slot, w.New, true)
		case m.chosen.Stored(w.Slot, w.New):
			c.help(func(*mark.Turn) { m.chosen.Sift() })
		}
	}
	// As in abandon.go. With nothing more noted, no more blocks can be emptied.
	if m.unpaid += uint64(len(writes)); m.unpaid > mostUnpaidStores && c.Phase != Marking {
		c.setChosen(nil)
	}
}

// narrow comes as marking ends.
func (c *Collector) narrow(abandoned bool) {
	m := &c.moving
	if m.chosen == nil || abandoned || !m.chosen.Narrow() {
		c.setChosen(nil)
		return
	}
	m.evacuation, m.unpaid = m.chosen.Evacuate(c.services, c.Marking.Peek().Black(), c.Nursery.RememberAll), 0
	m.sinceStep, m.allocatedAt = 0, c.services.Meter.AllocatedBytes
}

// paceEvacuation takes a step if one is due. They are spread out, but end before much has entered the mature space.
func (c *Collector) paceEvacuation(bytes uint64) error {
	m, s := &c.moving, c.services
	m.sinceStep, m.allocatedAt = m.sinceStep+s.Meter.AllocatedBytes-m.allocatedAt, s.Meter.AllocatedBytes
	if bytes == 0 {
		m.sinceStep += safepointBytes
	}
	switch done, of := m.evacuation.Progress(); {
	case c.brooks.running != nil, m.mode == defrag.Brooks && m.chosen != nil:
		return c.paceBeside(bytes)
	case s.Stress != nil:
		return c.Evacuate(1)
	case m.chosen != nil && m.sinceStep < stepSpacing && c.Pacer.Used(c.matureBytes(bytes))*8 < float64(done)/float64(of):
		return nil
	case c.Pacer.Used(c.matureBytes(bytes)) < 0.5 && c.owesTime():
		return nil
	}
	// Aim well below the target, as a minor collection does. With many roots a smaller step would not shorten a pause, only repeat it.
	began, references := time.Now(), s.References()
	budget := max(uint64(m.target*45/100/m.unitTime), references)
	cost, err := c.evacuate(budget)
	if c.Nursery.Adapts() && c.Nursery.Enabled && cost > max(budget/2, 4*references) {
		took := time.Since(began) / time.Duration(cost)
		m.unitTime = max(min(took, 2*m.unitTime), (took+3*m.unitTime)/4, firstUnitTime/4)
	}
	return err
}

// Evacuate takes a step with the given budget, and ends the cycle if it was the last.
func (c *Collector) Evacuate(budget uint64) error {
	_, err := c.evacuate(budget)
	return err
}

func (c *Collector) evacuate(budget uint64) (cost uint64, err error) {
	m := &c.moving
	if c.brooks.running != nil {
		return 0, c.stepBeside(budget)
	}
	if err := c.world.Stop(); err != nil {
		return 0, err
	}
	if c.RetireAll(); m.chosen != nil {
		cost, err = m.evacuation.Step(budget)
	}
	if done, of := m.evacuation.Progress(); err != nil || done < of && m.chosen != nil {
		m.sinceStep = 0
		return cost, c.world.Fail(err)
	}
	return cost, c.finishEvacuation()
}

func (c *Collector) finishEvacuation() (err error) {
	if v := c.services.Verifier; v != nil {
		err = v.CheckBetween()
	}
	c.endEvacuation()
	return c.world.Fail(err)
}

// endEvacuation may come early, as it moves nothing, unless the evacuation is running beside the guest.
func (c *Collector) endEvacuation() {
	c.world.StartPause()
	c.moving.evacuation.End()
	c.moving.evacuation = nil
	c.setChosen(nil)
	c.Nursery.ForgetFreed()
	c.endCycle()
}

// considerCompacting follows a full collection.
func (c *Collector) considerCompacting(ctx context.Context, noRoom bool) error {
	pool, m := c.services.Pool, c.services.Meter
	waste, free := pool.Size()-min(pool.Size(), m.LiveBytes), pool.Limit()-min(pool.Limit(), pool.Size())
	switch {
	case c.moving.mode == defrag.Never:
		return nil
	case noRoom && waste > free:
	case !noRoom && c.moving.mode != defrag.Compact && c.Space.SharedEnd() == 0 && waste > max(m.LiveBytes, leastWaste):
	default:
		c.moving.lastResort = noRoom // there may be room in all, and none in one piece
		return nil
	}
	return c.Compact(ctx)
}

// Compact slides the whole heap together.
func (c *Collector) Compact(ctx context.Context) error {
	c.moving.lastResort = false
	if err := c.FinishCycle(ctx); err != nil {
		return err
	}
	if err := c.world.Stop(); err != nil {
		return err
	}
	if err := c.CollectYoung(true); err != nil {
		return err
	}
	c.Marking.Stop()
	if err := c.world.Fail(compact.Run(c.services, c.Space)); err != nil {
		return err
	}
	c.endCycle()
	return nil
}
