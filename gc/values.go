package gc

import (
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/roots"
	"github.com/wasmgc/wasmgc/internal/heap/weak"
)

// Addr is an address in linear memory. It is a uint32, as are [Slot], [Ref], [LayoutID] and [FinalizerID].
type Addr = object.Addr

// Slot is the address of a word that may hold a reference.
type Slot = object.Slot

// Ref is the address of an object's first payload byte, or any other word that
// a reference slot may hold: 0, a tagged integer, or an address outside the heap.
// Its methods are arithmetic, and read no memory:
//
//	Start() Addr               returns where the object's bytes begin, with its header
//	Slot(offset uint32) Slot   returns the word at an offset in the payload
//	Tagged() bool              says that it is a tagged integer: one of its low two bits is set
type Ref = object.Ref

// LayoutID names a layout: [abi.LayoutBytes], [abi.LayoutRefs], or a result of [Mutator.Layout].
type LayoutID = object.LayoutID

// FinalizerID names a finalizer until it is taken or cancelled. It is never 0.
type FinalizerID = weak.FinalizerID

// Handle keeps an object alive for Go code, and follows its moves. Its method Ref returns where the object
// is, until the next call that may collect. Release lets the object go, and may be called from any goroutine.
type Handle = roots.Handle
