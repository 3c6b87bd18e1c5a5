package heap

import (
	"context"

	"github.com/wasmgc/wasmgc/gc/toolkit"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/generational"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
	"github.com/wasmgc/wasmgc/internal/heap/plugin"
	"github.com/wasmgc/wasmgc/internal/heap/service"
	"github.com/wasmgc/wasmgc/internal/heap/world"
)

// The seam between a heap and its collector. Each call across it is for a region, a batch of stores, a pause
// or a call of the host, and never for one object in a trace.

// A collector is a [toolkit.Collector] with a schedule. The default one has its own, and a plug-in gets that of [plugin.Driver].
type collector interface {
	toolkit.Collector
	service.Space

	// Pace does what is due before bytes are allocated, or with 0 at a safepoint. MakeRoom follows a failure of
	// Allocate, and reports whether it has done anything short of a full collection; without collect it must free only
	// what is known to be dead. Charge counts what is beside the heap towards a full collection and a minor one.
	Pace(ctx context.Context, bytes uint64) error
	MakeRoom(ctx context.Context, collect bool) (bool, error)
	Charge(mature, young uint64)
	// ReleaseSome returns a few free pages if more than the given bytes are resident, and Needs is how many are worth keeping.
	ReleaseSome(resident uint64) bool
	Needs() uint64

	// Start comes before the first object. It and Filter set up the in-line barrier; see [contract.FastPath]. WantsEach says that a copy must be
	// given to Record a store at a time.
	Start(hints []byte)
	Filter(t *world.Thread) contract.Filter
	WantsEach() bool

	// Holds reports whether a sound header at r, which is in the heap, would be that of an object. Find
	// looks in the index of a conservative heap.
	Holds(r object.Ref) bool
	MayMove(r object.Ref) bool
	Find(word object.Ref) object.Ref
	Blocks() []pages.Block

	// Image returns the collector's part of a snapshot, and Inherit gives that to a new collector of the same kind.
	Image() (any, error)
	Inherit(image any)
}

// beside is the further ability of a collector that does not do all its work in whole pauses: one that
// has the services keep young records apart, or that marks while the guest runs.
type beside interface {
	// HasYoung reports whether objects are being born young, and IsYoung whether one is.
	HasYoung() bool
	IsYoung(r object.Ref) bool

	// Keep makes r survive the cycle in progress. Wrote is the barrier for bytes that are written with no
	// record, and Overwritten says that any may have been.
	Keep(r object.Ref)
	Wrote(bytes object.Region, words object.Part)
	Overwritten()

	// StartForwarding is given the read barrier's table, if there is one. Forwarding is nil except while that has any block.
	StartForwarding(table []byte)
	Forwarding() *defrag.Concurrent

	Join(t *world.Thread)
	Leave(t *world.Thread)
	// Alone runs f while no other goroutine reads the heap. Idle lets any such goroutine end, and Close waits for that.
	Alone(f func())
	Idle()
	Close()
}

// inPauses stands in for that ability.
type inPauses struct{}

func (inPauses) HasYoung() bool                   { return false }
func (inPauses) IsYoung(object.Ref) bool          { return false }
func (inPauses) Keep(object.Ref)                  {}
func (inPauses) Wrote(object.Region, object.Part) {}
func (inPauses) Overwritten()                     {}
func (inPauses) StartForwarding([]byte)           {}
func (inPauses) Forwarding() *defrag.Concurrent   { return nil }
func (inPauses) Join(*world.Thread)               {}
func (inPauses) Leave(*world.Thread)              {}
func (inPauses) Alone(f func())                   { f() }
func (inPauses) Idle()                            {}
func (inPauses) Close()                           {}

func (h *Heap) chooseCollector(guest Guest) {
	c := &h.config
	c.Sizer = h.tuning.adjusting(c.Sizer)
	if c.Collector != nil {
		h.collector, h.beside = plugin.New(h.services, c.Collector, c.Sizer), inPauses{}
		return
	}
	settings := generational.Settings{
		Mode: c.Mark, Young: c.Young, Barrier: c.Barrier, Sizer: c.Sizer, Defrag: c.Defrag, Workers: c.Workers, Nursery: c.Nursery, PauseTarget: c.PauseTarget,
	}
	if guest.Conservative != nil {
		settings.Cards = guest.Conservative.Cards
	}
	ours := generational.New(h.services, settings)
	h.collector, h.beside = ours, ours
}

// Stepper returns the default collector, for the explorer and for tests to run by hand. It is nil with any other.
func (h *Heap) Stepper() generational.Stepper {
	ours, _ := h.collector.(*generational.Collector)
	return generational.Stepper{Collector: ours}
}
