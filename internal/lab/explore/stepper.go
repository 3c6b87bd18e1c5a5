package explore

import (
	"context"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/heap/generational"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
)

// A stepper runs the real collector by hand. Its heap collects only when it is told to.
type stepper struct{ generational.Stepper }

// Turn has the marker take one entry of its work list; see [mark.Turn.StepEntry].
func (s stepper) Turn(entry int, beforeRead func(gc.Slot) gc.Slot) error {
	return s.Stepper.Turn(func(k *mark.Turn) { k.StepEntry(entry, beforeRead) })
}

// Apply gives the oldest store in the log to the barrier.
func (s stepper) Apply() error { return s.Stepper.Apply(1) }

// Sweep follows Finish, and frees what is white.
func (s stepper) Sweep() error { return s.FinishCycle(context.Background()) }

// Minor runs a minor collection, which with promote leaves nothing young.
func (s stepper) Minor(promote bool) error { return s.CollectYoung(promote) }

func (s stepper) Colour(r gc.Ref) gc.Colour { return s.Marking.Peek().Colour(r) }

// Work lists the marker's work; see [mark.Turn.Entries].
func (s stepper) Work(f func(r gc.Ref, start, end gc.Addr)) { s.Marking.Peek().Entries(f) }

// Log returns the stores that the barrier has yet to see, Remembered the remembered set, and Kept what the host
// will shade in the last pause whatever the barrier. Each is good until the next call.
func (s stepper) Log() []gc.Write       { return s.Stepper.Log().Batch }
func (s stepper) Remembered() []gc.Slot { return s.Nursery.Slots }
func (s stepper) Kept() []gc.Ref        { return s.Stepper.Log().Kept }
