package generational

import (
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

// A Stepper runs the marker and the barrier by hand, in the smallest steps that they have. It is for the
// explorer and for tests. The heap must have one thread and no marker goroutine.
type Stepper struct{ *Collector }

// Log returns what the thread has yet to tell the marker.
func (s Stepper) Log() *mark.Log { return &localOf(s.world.Current).Log }

// Start is the first pause of a cycle. It gives up any cycle that is in progress.
func (s Stepper) Start() error {
	s.Log().Kept = nil
	return s.StartMarking()
}

// StartEmptying is Start for a cycle that empties the small blocks that are wanted, however full they are.
func (s Stepper) StartEmptying(wanted func(number int) bool) error {
	return s.startMarking(func() *defrag.Set { return s.moving.chooser.ChooseAny(s.Space, wanted) })
}

// Turn runs f in a turn of the cycle in progress. f may store, and call the methods that only look.
func (s Stepper) Turn(f func(k *mark.Turn)) error {
	if s.Phase != Marking {
		return fault.Invalidf("no cycle has been started")
	}
	s.Marking.Work(f)
	return s.Marking.Peek().Findings().Err
}

// Apply gives the barrier the oldest stores in the log, up to n.
func (s Stepper) Apply(n int) error {
	return s.Turn(func(k *mark.Turn) {
		log := s.Log()
		n = min(len(log.Batch), n)
		k.Apply(log.Batch[:n])
		log.Batch = append(log.Batch[:0], log.Batch[n:]...)
	})
}

// Finish marks all that the last pause would. It frees nothing: what is white would be freed.
func (s Stepper) Finish() error {
	if err := s.stopForAttempt(); err != nil {
		return err
	}
	return s.Turn(func(k *mark.Turn) {
		for !s.completeMarks(k) {
		}
	})
}

// Age reports whether the line that an object starts in is in use, and whether it is young.
func (s Stepper) Age(r object.Ref) (inUse, young bool) {
	b := s.Space.Blocks.At(object.Addr(r))
	return b != nil && (b.Holds(object.Addr(r)) || s.world.InBuffer(object.Addr(r))), s.IsYoung(r)
}
