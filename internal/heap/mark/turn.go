package mark

import (
	"math"

	"github.com/wasmgc/wasmgc/internal/heap/cards"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/fiber"
	"github.com/wasmgc/wasmgc/internal/heap/immix"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/service"
	"github.com/wasmgc/wasmgc/internal/heap/weak"
	"github.com/wasmgc/wasmgc/internal/heap/worklist"
)

// FinishBudget is the scanning that an attempt to end marking may do.
const FinishBudget = 2 * StepBudget

// A Turn is the marker as the collector sees it, while nobody else has it. It is a [service.Tracer]. The
// methods that look at the services are for the mutator's turns alone.
type Turn struct {
	Marker
	services *service.Set
	sieve    sieve
	// queuedBytes is what an attempt to end marking has queued again of stacks and cards, and
	// doublings counts the attempts that have failed with much of that.
	queuedBytes uint64
	doublings   uint
}

// Begin makes every object white.
func (k *Turn) Begin(s *service.Set, blocks immix.Table, ages cards.Ages, barrier Barrier) {
	grey := k.grey.Rotated()
	_, isNaive := barrier.(naive)
	for i := range k.deques {
		k.deques[i] = k.deques[i][:0]
	}
	*k = Turn{services: s, Marker: Marker{
		mem: s.Pool.Mem, blocks: blocks, layouts: s.Pool.Layouts.ByIndex, heapBytes: s.Pool.Size(), mostWeak: s.WeakObjects,
		barrier: barrier, lateBlack: isNaive, hasUnprotected: len(s.Unprotected.Mature) > 0 || s.Fibers.Unfinished > 0,
		grey: grey, black: grey | object.Scanned, objects: k.objects[:0], tails: k.tails[:0], deques: k.deques, claims: k.claims,
		conservative: s.Conservative(), ages: ages, precise: math.MaxUint64,
	}}
	if _, ok := barrier.(dijkstra); ok {
		k.sieve = sieve{mem: k.mem, blocks: blocks, black: k.black}
	}
}

// Watch has w told of the slots that the cycle reads. It follows Begin.
func (k *Turn) Watch(w Watcher) { k.watcher = w }

// Findings is what a cycle has found so far.
type Findings struct {
	// Work counts the bytes read, Live those of the objects marked, and Guessed the part of that
	// which only conservative roots hold.
	Work, Live, Guessed uint64
	// Hits counts the objects that the barrier has made grey.
	Hits uint64
	// NewWeak is how many more weak objects were scanned than the cycle began with. It is never above 0.
	NewWeak int
	// Err says why the marker gave up, if it did.
	Err error
}

// Findings returns them.
func (k *Turn) Findings() Findings {
	return Findings{k.work, k.live, k.live - min(k.live, k.precise), k.hits, k.weak - k.mostWeak, k.err()}
}

// Step scans until it has read budget bytes or nothing is left.
func (k *Turn) Step(budget uint64) { k.step(budget) }

// Done reports whether nothing is left to scan.
func (k *Turn) Done() bool { return k.done() }

// GaveUp reports whether the marker has met an error.
func (k *Turn) GaveUp() bool { return k.gaveUp() }

// White implements [weak.Colours].
func (k *Turn) White(r object.Ref) bool { return k.Colour(r) == White }

// HasScanned reports whether an object has been made black in this cycle, which a newer one has not.
func (k *Turn) HasScanned(r object.Ref) bool {
	if k.blocks.Predates(r) && k.isShared(r) {
		return k.hasReached(r)
	}
	return *k.services.Pool.Mem.Mark(r) == k.black
}

// Black returns that mark.
func (k *Turn) Black() object.Mark { return k.black }

// Live implements [weak.Colours].
func (k *Turn) Live() uint64 { return k.live }

// Queue shades a little of a shadow stack at once. More is scanned beside the guest, which can do no harm:
// any word that a stack has held since the cycle began is safe to shade, and what changes is queued
// again. But a barrier that keeps a snapshot has then lost it, as it has with an unprotected object.
//
// Conservative roots go under whatever else is queued, so the first is reached when all that precise
// roots hold has been marked. The guest may be changing them by then, but marking ends only in a pause
// that has read all of the stacks.
func (k *Turn) Queue(words object.Part) {
	k.mem = k.services.Pool.Mem
	k.queuedBytes += words.Bytes()
	isFrame := words.Layout == &object.Frame
	if isFrame && words.To <= SliceWords {
		k.scanSlice(tail{Part: words})
	} else {
		k.tails, k.hasUnprotected = append(k.tails, tail{Part: words}), k.hasUnprotected || isFrame
	}
}

// Scan implements [service.Tracer].
func (k *Turn) Scan(words object.Part) {
	for slot := range words.Slots() {
		k.Shade(k.services.Pool.Mem.Load(slot))
	}
}

// Order implements [service.Tracer].
func (k *Turn) Order(list []weak.Ordered) {
	for _, each := range list {
		k.orderScans = append(k.orderScans, orderScan{Ordered: each})
	}
}

// ClearWeak implements [service.Tracer].
func (k *Turn) ClearWeak() { k.waiting.Clear(k.mem) }

// StartAttempt begins an attempt to end marking, in a pause. It queues the cards that are dirty, for
// which nothing may be young.
func (k *Turn) StartAttempt(table *cards.Table) {
	k.queuedBytes = 0
	if _, off := k.barrier.(noBarrier); off || table == nil {
		return
	}
	k.mem, k.layouts = k.services.Pool.Mem, k.services.Pool.Layouts.ByIndex
	table.Take(cards.ForMarker, func(r object.Region) { k.Queue(object.PartOf(r, &object.Static)) }, func(c cards.Card) {
		k.cards, k.queuedBytes = append(k.cards, c), k.queuedBytes+contract.CardSize
	})
	k.ages = table.Ages()
}

// Drain scans, in a pause, and reports whether it ran out of work before it did of budget.
func (k *Turn) Drain() bool {
	budget := uint64(FinishBudget) << k.doublings
	for end := k.work + budget; k.work < end && !k.gaveUp(); {
		if k.step(end - k.work); k.done() && !k.QueueFibers() {
			return !k.gaveUp()
		}
	}
	// Stacks and cards can change faster than they are scanned, and the cycle must still end.
	if k.queuedBytes > budget/2 {
		k.doublings++
	}
	return false
}

// QueueFibers queues a few more stacks, and reports whether there were any.
func (k *Turn) QueueFibers() bool {
	const slice = 16
	s, n := k.services, 0
	for ; n < slice; n++ {
		if f := s.Fibers.NextPending(); f != nil {
			k.queuedBytes += fiber.Work
			s.Stacks.Queue(&f.Stack, k.Queue)
		} else if len(k.fibers) == 0 {
			break
		} else if f := s.Fibers.At(worklist.Pop(&k.fibers)); s.Fibers.Reach(f) {
			// Only what is queued again makes the next attempt's budget grow.
			before := k.queuedBytes
			s.Stacks.Queue(&f.Stack, k.Queue)
			k.queuedBytes = before
		}
		k.work += fiber.Work
	}
	return n > 0
}
