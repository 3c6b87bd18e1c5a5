// Package toolkit is for writing a collector. docs/write-a-collector.md is the tutorial, and the
// packages under gc/collectors are four examples.
//
// A collector decides where objects go and finds out which are alive. All else is done for it, in the same way
// as for the default collector: roots, shadow stacks, pins, handles, hashes, weak objects, finalizers, owned
// values, fibers, stopping threads, limits, events, statistics, walks, stress and verification.
//
// It is one value, a [Plan]. Put that in gc.Config.Collector, check it with gctest.CheckCollector, or
// give it to cli.Main for a wasmgc command that has it.
//
// # Allocating
//
// A collector takes pages from its [Heap] and hands out regions of them. The guest fills each region with
// objects, by bumping a cursor in its own code, so the collector is not called for each.
//
// # Collecting
//
// Each collection stops the guest. In it a collector can either call [Heap.Trace], which finds exactly what is
// alive, or work on part of the heap with [Heap.Roots] and a log of stores. Both call a visitor for each
// reference: a function that is given an object, and returns where that is now.
//
// # Failures
//
// The guest can overwrite anything in its memory. So a collector keeps its own tables in Go, and sees the
// memory only through a Heap, which checks what it reads. Damage that it sees ends the instance with
// gc.ErrCorrupt. A panic in a collector, or a wrong use of a Heap, ends it with gc.ErrCollector. Either can lead to the
// other, and gc.Config.Verify tells them apart. Neither harms the host or any other instance, and a collector needs no code for them.
//
// # Compatibility
//
// Later releases may add fields to the structs here, and methods to [Collector]. So name the fields
// that you set, and embed [Base].
package toolkit

import (
	"context"

	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// A Plan describes a collector. A guest that does not fit it is refused when it is loaded, with gc.ErrUnsuitable.
type Plan struct {
	// Name is what --collector takes, in lower case.
	Name string
	// Doc starts with a line that sums the collector up, with no capital or full stop. Paragraphs may follow.
	Doc string

	// Moves says that the collector calls [Heap.Move]. It then needs a guest that allows moves.
	Moves bool
	// Logs says that the collector needs [Collector.Record] to be called. Without it the guest's stores have no barrier.
	Logs bool

	// Conservative says that the collector takes guests that do not say which words are references, such as
	// programs for libgc. Visitors are still given only objects, so any collector that neither moves nor logs can say this.
	Conservative bool
	// Threads says that the collector takes guests with threads. Its methods are still called one at a time. But
	// several regions may be out at once, and the stores of two threads are recorded in no certain order,
	// and with no certain Old.
	Threads bool
	// Snapshots says that the collector takes the children of a snapshot. It is then made for a heap whose
	// [Heap.Pages] are full of objects that it has not placed. It must leave those alone until its first collection, which is a full one.
	Snapshots bool

	// New returns the collector of one heap, when the guest first needs it. The heap has no pages yet, except in the child of a snapshot.
	New func(*Heap) Collector
}

// Collector is what a collector must do. Its methods are never called at the same time.
type Collector interface {
	// Allocate returns a free region of at least the given size, which is a multiple of 8. It must be in pages
	// that have been taken, with both ends aligned to 8. It need not be zero. The guest gets up to 32 KiB of
	// it for as many objects as fit, or if the size is over [MaxSmall], just one object.
	//
	// Allocate must not collect. If it returns false, Collect is called and it is tried again, and then the same
	// with a full collection. After that the guest is out of memory.
	Allocate(bytes uint32) (Region, bool)

	// Retire gives back a result of Allocate. Its first part is now filled with objects, with no gaps, and the
	// rest, from the end of that, is unused. Either may be empty. Each region is retired before the next collection, and unless the plan says
	// Threads, before the next Allocate.
	Retire(filled, unused Region)

	// Record is given the stores that the guest has made in objects, in order, if the plan says Logs. All of them
	// come before the next collection. Old and New are 0 unless they refer to objects. The slice is used again.
	//
	// A store in a small object whose region has yet to be retired may be left out. So a collection of part of the heap
	// must scan each such object that it keeps, even one that it does not move.
	//
	// Stores in unprotected objects and stacks are not recorded: [Heap.Roots] has those words.
	Record(writes []Write)

	// Collect frees space, with the guest stopped. It is called each time that the guest has allocated [Heap.Budget],
	// when Allocate fails, and when the guest or the host asks. ctx is that of the guest's call. An error ends the instance.
	Collect(ctx context.Context, request Request) error

	embedsBase()
}

// A Request says what is wanted of a collection.
type Request struct {
	// Full says that it must call [Heap.Trace] and free all that is dead. Otherwise it may do less.
	Full bool
	// NoRoom says that Allocate has just failed. With Full, the next call of Allocate is the last try.
	NoRoom bool
}

// Base must be embedded in each [Collector]. It will have a default for any method that a later release adds.
type Base struct{}

// Retire does nothing, so the unused part is lost until a collection frees it.
func (Base) Retire(_, _ Region) {}

// Record does nothing.
func (Base) Record([]Write) {}

func (Base) embedsBase() {} //nolint:unused // it is what makes a collector need Base

// Addr is an address in the guest's memory. It is a uint32, and the same type as gc.Addr.
type Addr = object.Addr

// Ref is the address of an object's payload, and the same type as gc.Ref. It is a uint32 and a multiple of 8, and two
// objects' differ by 16 at least. Its method Start returns the [Addr] where the object's bytes begin, with its header.
type Ref = object.Ref

// Slot is the address of a word that may hold a reference. It is a uint32, and the same type as gc.Slot.
type Slot = object.Slot

// Region is the addresses from Start up to, and not including, End.
//
//	type Region struct{ Start, End Addr }
//
//	func (r Region) Bytes() uint32
//	func (r Region) Contains(addr Addr) bool
type Region = object.Region

// Write is one store: Slot, which is in Object, held Old and was given New. It is the same type as gc.Write.
//
//	type Write struct {
//		Object   Ref
//		Slot     Slot
//		Old, New Ref
//	}
type Write = object.Write

// Sizes, in bytes.
const (
	// PageSize is the unit in which a collector takes memory.
	PageSize = 1 << 10
	// BufferSize is the most of a region that the guest fills with small objects before it asks for another.
	BufferSize = 32 << 10
	// MaxSmall is the size of the largest small object, with its header. Each larger one has a call of Allocate to itself.
	MaxSmall = 8 << 10
)

// This does not compile if those and the heap disagree.
var _ [0]int = [PageSize ^ pages.Size | (BufferSize ^ pages.BlockSize) | (MaxSmall ^ object.MaxSmall)]int{}

// RefAt returns the object whose bytes begin at start. It is the opposite of a Ref's Start.
func RefAt(start Addr) Ref { return Ref(start + object.HeaderSize) }
