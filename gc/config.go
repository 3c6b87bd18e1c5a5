package gc

import (
	"context"
	"time"

	"github.com/wasmgc/wasmgc/gc/toolkit"
	"github.com/wasmgc/wasmgc/internal/heap"
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/heap/generational"
	"github.com/wasmgc/wasmgc/internal/heap/pace"
)

// Config chooses a collector. The zero value is the default one. Its Mark, Young and
// Barrier are independent, and docs/collectors.md says when to pick each.
type Config struct {
	// Collector replaces the default collector with one written with the toolkit, such as those under
	// gc/collectors. Mark, Young, Barrier, Defrag, Workers and Nursery must then be zero, and PauseTarget means nothing.
	Collector *toolkit.Plan

	// Mark says when marking happens.
	Mark Mark
	// Young is the kind of young generation.
	Young Young
	// Barrier is the write barrier. Nil means [Dijkstra].
	Barrier Barrier
	// Sizer decides how far the heap grows between cycles. Nil means to a little over twice the
	// live size, and by at least 1 MiB, or 4 MiB with no young generation or with a Collector. Under
	// [MarkConcurrent] the default collector may also grow to three times the live size, up to 32 MiB.
	// A guest's tune import can adjust that default, but not a Sizer given here.
	Sizer Sizer
	// Defrag says when mature objects are moved.
	Defrag Defrag
	// Workers is how many may mark at once, the guest included, from 1 to 64. Zero means as many as
	// there are idle cores. It makes no difference under [MarkIncremental], where the guest alone marks.
	Workers int

	// Movable says that the guest lets its objects move. Package host ignores it,
	// and goes by what the module declares.
	Movable bool
	// ReadBarrier says that the guest passes each reference that it loads from an object through
	// [Mutator.Forward], as [DefragBrooks] needs. It implies Movable, and package host ignores it too.
	ReadBarrier bool

	// MaxHeap limits the bytes of the blocks and pages that hold objects, young
	// ones included. Zero leaves only the limit of the memory itself.
	MaxHeap uint64
	// FixedHeap, unless it is zero, is such a limit that is also the heap's size: the whole heap is
	// collected only as it fills up, and no page is returned. MaxHeap and Sizer must then be zero.
	FixedHeap uint64
	// Nursery fixes the bytes allocated between minor collections, at 32 KiB or more. Zero adapts
	// it to PauseTarget, from 32 KiB to 768 KiB, or more for a guest with very many roots. Fixed or
	// not, it is cut to an eighth of the heap's limit.
	//
	// A fixed size also keeps the young generation on when most objects survive, and keeps
	// [MarkConcurrent] from putting off work to give the guest its share of the time.
	Nursery uint64
	// PauseTarget is how long a minor collection or a step of evacuation should take. It is an aim
	// and not a limit. Zero means 500 µs. A longer one raises an adaptive nursery's 768 KiB in
	// proportion, up to 4 MiB.
	PauseTarget time.Duration
	// ShadowStack is the size of the shadow stack in bytes, at most 1 GiB. Zero
	// means 4 MiB, or a quarter of what the memory can grow by if that is less.
	ShadowStack uint64
	// Lease is how long a thread may hold up a pause before it fails with [ErrNoSafepoint]. Zero
	// means a second.
	Lease time.Duration
	// Limits bounds the numbers of layouts, roots and the like.
	Limits Limits

	// OnEvent, if it is not nil, is told of each pause and collection once the pause
	// is over. It runs on the guest's goroutine, so it should be quick. It may read
	// statistics, and under package host may walk the heap. It must not use it in any other way.
	OnEvent func(Event)

	// Sampler, if it is not nil, is called as one object in every 8 KiB or so is allocated, with
	// the context of that call. [Heap.Walk] gives back its result. It must not use the heap.
	Sampler func(ctx context.Context) any

	// Verify checks collections against an independent trace and fills freed
	// objects with 0xdeadbeef. The check happens inside the pause.
	Verify bool
	// Stress collects as often as is bearable.
	Stress bool
}

// Validate reports the first setting that is out of range, or that contradicts another. It goes by
// Movable and ReadBarrier, so a setting that moves objects is valid only if those allow it.
func (c Config) Validate() error { return heap.Config(c).Suits(heap.Guest{}) }

// Mark says when marking happens.
type Mark = pace.Mode

const (
	// MarkConcurrent marks on other goroutines, between two short pauses. It relies on how amd64
	// and arm64 order memory, so on any other processor it means MarkIncremental.
	MarkConcurrent = pace.Concurrent
	// MarkIncremental marks in short steps that allocation pays for, with no other
	// goroutine. Unless the nursery adapts, a run is exactly repeatable.
	MarkIncremental = pace.Incremental
	// MarkStopTheWorld marks the whole heap in one pause.
	MarkStopTheWorld = pace.StopTheWorld
	// MarkNever collects nothing, even when the guest asks.
	MarkNever = pace.Never
)

// Young is a kind of young generation.
type Young = generational.Young

const (
	// YoungAuto is YoungCopying if objects may move, and otherwise YoungSticky.
	YoungAuto = generational.YoungAuto
	// YoungCopying copies the survivors out of a nursery.
	YoungCopying = generational.YoungCopying
	// YoungSticky leaves the survivors where they are.
	YoungSticky = generational.YoungSticky
	// YoungNone allocates straight into the mature space.
	YoungNone = generational.YoungNone
)

// Defrag says when mature objects are moved. A kind that moves them needs a guest that allows
// moves, and gives [ErrUnsuitable] otherwise. Pinned objects always stay.
type Defrag = defrag.Mode

const (
	// DefragAuto is DefragEvacuate where the young generation copies, and otherwise DefragNone.
	DefragAuto = defrag.Auto
	// DefragEvacuate empties sparse blocks after a cycle, in short pauses. It also does what DefragCompact does.
	DefragEvacuate = defrag.Evacuate
	// DefragBrooks is the same, but empties them beside the guest, which must have the read barrier.
	DefragBrooks = defrag.Brooks
	// DefragCompact slides the whole heap together, in one pause, when it would otherwise be out of memory.
	DefragCompact = defrag.Compact
	// DefragNone leaves mature objects where they are.
	DefragNone = defrag.Never
)

// Limits bounds the tables that a heap keeps in the host's own memory. Its fields are Layouts, Roots,
// Handles, Weak, Finalizers, Owned, Fibers and Threads, and 0 means the default. docs/limits.md lists those.
type Limits = fault.Limits
