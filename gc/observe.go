package gc

import (
	"github.com/wasmgc/wasmgc/internal/heap"
	"github.com/wasmgc/wasmgc/internal/heap/meter"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// Stats describes what a heap has done so far: its collections, pauses and sizes. Each field is documented
// where the type is declared, and docs/cli.md lists them.
type Stats = meter.Stats

// Event is something that the collector has finished doing. It has a Kind, a Start and a Duration, and
// the HeapBytes and LiveBytes of [Stats] as it finished.
type Event = meter.Event

// EventKind says what an [Event] is. More kinds may be added.
type EventKind = meter.EventKind

const (
	// EventPause is a pause: the time, within one call from the guest, from the first work for
	// the collector to the last.
	EventPause = meter.EventPause
	// EventMinor is a minor collection, or one of a plug-in that did not trace. It is part of a pause.
	EventMinor = meter.EventMinor
	// EventMajor is the marking of a full cycle, from its first pause to its last.
	EventMajor = meter.EventMajor
	// EventMarker is a stretch of time for which the marker had a goroutine.
	EventMarker = meter.EventMarker
	// EventOutOfMemory comes as a call fails with [ErrOutOfMemory], while the guest still has its frames.
	EventOutOfMemory = meter.EventOutOfMemory
)

// Object describes an object that a walk has found: its Ref, the name of its Layout and the Size of its payload;
// the Holder and Slot that refer to it on a shortest path, or else the RootKind; and its Sample, if it has one.
type Object = heap.Object

// Sample has the Value that [Config.Sampler] gave for an object, and the Bytes of allocation that it stands for.
type Sample = heap.Sample

// Block describes 32 KiB of the heap, from Start. It has the lines that are Young, Mature and Large, and those
// that the cycle in progress has Marked. A line that is in none of the first three is free.
type Block = pages.Block

// Lines is a set of a block's 512 lines, of 64 bytes each. Line i is bit i%64 of word i/64.
type Lines = pages.Lines
