package heap

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc/toolkit"
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/heap/generational"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/meter"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pace"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// Config is gc.Config, which documents it and converts to it.
type Config struct {
	Collector *toolkit.Plan

	Mark    pace.Mode
	Young   generational.Young
	Barrier mark.Barrier
	Sizer   pace.Sizer
	Defrag  defrag.Mode
	Workers int

	Movable, ReadBarrier bool

	MaxHeap, FixedHeap, Nursery uint64
	PauseTarget                 time.Duration
	ShadowStack                 uint64
	Lease                       time.Duration
	Limits                      fault.Limits

	OnEvent func(meter.Event)
	Sampler func(ctx context.Context) any

	Verify, Stress bool
}

// Guest is what a heap needs to know of its guest, beyond whether its objects may move.
type Guest struct {
	Threads bool
	// FrameWindow, unless it is 0, says that the guest never writes a shadow stack more than
	// this many bytes below its top.
	FrameWindow uint32
	// Conservative is nil unless the guest does not say where its references are.
	Conservative *Conservative
}

// Conservative says where to look for such a guest's references.
type Conservative struct {
	// Static has its static data.
	Static []object.Region
	// Stacks returns the memory that is written without marking cards, as it is now.
	Stacks func() []object.Region
	// Cards is the address of the card table. If it is 0 there are no cards: every object is
	// unprotected, so every cycle stops the world.
	Cards object.Addr
}

const (
	defaultPauseTarget = 500 * time.Microsecond
	defaultLease       = time.Second
	defaultStackSize   = 4 << 20
	maxStackSize       = 1 << 30
	maxWorkers         = 64
)

const whyNotMovable = `this guest does not allow that (it has no export "wasmgc_movable", or is conservative)`

// ErrNotMovable is gc.ErrNotMovable.
var ErrNotMovable = errors.New("a copying young generation moves objects, and " + whyNotMovable + "; choose the sticky generation or none")

// Suits reports the first setting that is out of range, or that the guest does not fit.
func (c Config) Suits(guest Guest) error {
	switch {
	case binary.NativeEndian.Uint16([]byte{1, 0}) != 1:
		return fmt.Errorf("wasmgc needs a little-endian processor, and %s is not one", runtime.GOARCH)
	case c.Mark < pace.Concurrent || c.Mark > pace.Never:
		return fmt.Errorf("unknown marking mode %d", c.Mark)
	case c.Young < generational.YoungAuto || c.Young > generational.YoungNone:
		return fmt.Errorf("unknown young generation %d", c.Young)
	case c.Defrag < defrag.Auto || c.Defrag > defrag.Never:
		return fmt.Errorf("unknown kind of defragmentation %d", c.Defrag)
	case c.Workers < 0 || c.Workers > maxWorkers:
		return fmt.Errorf("%d workers cannot mark; give from 1 to %d, or 0 for as many as there are idle cores", c.Workers, maxWorkers)
	case c.FixedHeap != 0 && (c.MaxHeap != 0 || c.Sizer != nil):
		return errors.New("a heap of a fixed size takes no other limit, and no sizer")
	case c.MaxHeap+c.FixedHeap != 0 && c.MaxHeap+c.FixedHeap < pages.BlockSize:
		return fmt.Errorf("a heap limit of %v is less than one block; give at least 32 KiB", fault.Size(c.MaxHeap+c.FixedHeap))
	case c.Nursery != 0 && c.Nursery < pages.BlockSize:
		return fmt.Errorf("a nursery of %v is less than one block; give at least 32 KiB", fault.Size(c.Nursery))
	case c.PauseTarget < 0:
		return fmt.Errorf("the pause target, %v, is negative", c.PauseTarget)
	case c.Lease < 0:
		return fmt.Errorf("the lease, %v, is negative", c.Lease)
	case c.ShadowStack > maxStackSize:
		return fmt.Errorf("a shadow stack of %v is too large; the limit is 1 GiB", fault.Size(c.ShadowStack))
	case c.Collector != nil:
		return cmp.Or(c.checkPlan(guest), fault.CheckLimits(c.Limits))
	case c.Defrag == defrag.Brooks && (!c.ReadBarrier || guest.Conservative != nil):
		return fmt.Errorf("%w: brooks moves objects while the guest runs, and this guest has no read barrier (it has no export %q)",
			fault.ErrUnsuitable, abi.ReadBarrierExport)
	case c.Young == generational.YoungCopying && !c.allowsMoves(guest):
		return ErrNotMovable
	case c.Defrag != defrag.Auto && c.Defrag != defrag.Never && !c.allowsMoves(guest):
		return fmt.Errorf("%w: defragmentation moves objects, and %s", fault.ErrUnsuitable, whyNotMovable)
	}
	return fault.CheckLimits(c.Limits)
}

func (c Config) allowsMoves(guest Guest) bool {
	return (c.Movable || c.ReadBarrier) && guest.Conservative == nil
}

// movesMature is for a configuration that has been resolved.
func (c Config) movesMature() bool {
	return c.Defrag != defrag.Never || c.Collector != nil && c.Collector.Moves
}

func (c Config) checkPlan(guest Guest) error {
	p := c.Collector
	refuse := func(reason string) error { return fmt.Errorf("%w: %s %s", fault.ErrUnsuitable, p.Name, reason) }
	switch {
	case p.Name == "" || p.New == nil:
		return errors.New("a collector's plan needs a Name and a New function")
	case p.Conservative && (p.Moves || p.Logs):
		return fmt.Errorf("the plan of %s says Conservative, and so cannot say Moves or Logs: such a guest allows no moves and logs no stores", p.Name)
	case c.Mark != 0 || c.Young != 0 || c.Barrier != nil || c.Nursery != 0 || c.Defrag != 0 || c.Workers != 0:
		return fmt.Errorf("the marking mode, young generation, barrier, nursery, defragmentation and workers are settings of the default collector, and %s has none of them", p.Name)
	case p.Moves && !c.allowsMoves(guest):
		return refuse("moves objects, and " + whyNotMovable)
	case guest.Conservative != nil && !p.Conservative:
		return refuse("needs to know which words are references, and this guest is conservative")
	case guest.Threads && !p.Threads:
		return refuse("does not support threads, and this guest imports spawn")
	}
	return nil
}

// resolved replaces each default with what it means, in a memory of at most the given size.
func (c Config) resolved(guest Guest, memory uint64) Config {
	switch {
	case c.Mark == pace.Never || c.Collector != nil:
		c.Young = generational.YoungNone
	case guest.Conservative != nil && guest.Conservative.Cards == 0:
		c.Mark, c.Young = pace.StopTheWorld, generational.YoungNone
	case c.Young == generational.YoungAuto && c.allowsMoves(guest):
		c.Young = generational.YoungCopying
	case c.Young == generational.YoungAuto:
		c.Young = generational.YoungSticky
	}
	if c.Mark == pace.Never || c.Defrag == defrag.Auto && c.Young != generational.YoungCopying {
		c.Defrag = defrag.Never
	} else if c.Defrag == defrag.Auto {
		c.Defrag = defrag.Evacuate
	}
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		if c.Mark == pace.Concurrent {
			c.Mark = pace.Incremental
		}
		if c.Defrag == defrag.Brooks && guest.Threads {
			c.Defrag = defrag.Evacuate
		}
	}
	if c.Barrier == nil {
		c.Barrier = mark.Dijkstra()
	}
	if c.FixedHeap != 0 {
		c.MaxHeap, c.Sizer = c.FixedHeap, pace.Fixed(c.FixedHeap)
	} else if c.Sizer == nil {
		c.Sizer = c.usualSizer()
	}
	c.PauseTarget, c.Lease = cmp.Or(c.PauseTarget, defaultPauseTarget), cmp.Or(c.Lease, defaultLease)
	c.Limits = fault.WithDefaults(c.Limits, memory)
	return c
}

func (c Config) usualSizer() pace.Proportional {
	sizer := pace.Proportional{Least: 1 << 20}
	if c.Young == generational.YoungNone { // all garbage then waits for a cycle
		sizer.Least = 4 << 20
	}
	// What is allocated beside the marker takes room too. The cycles of a small heap would come back to back, for the sake of a few MiB.
	if c.Mark == pace.Concurrent && c.Collector == nil {
		sizer.Small = 32 << 20
	}
	return sizer
}
