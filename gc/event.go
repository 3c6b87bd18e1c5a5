package gc

import (
	"cmp"
	"fmt"
	"time"
)

// Events and the release of owned values run the embedder's code. Both wait for the
// end of the pause, and meanwhile the heap refuses to be used: the call that is in
// progress may have a new object that no root holds yet.

// Event is something that the collector has finished doing.
type Event struct {
	Kind     EventKind
	Start    time.Time
	Duration time.Duration
	// HeapBytes and LiveBytes are those of [Stats] as it finished.
	HeapBytes, LiveBytes uint64
}

// EventKind says what an [Event] is. More kinds may be added.
type EventKind int

const (
	// EventPause is a pause, as [Stats] defines it.
	EventPause EventKind = iota + 1
	// EventMinor is a minor collection. It is part of a pause.
	EventMinor
	// EventMajor is the marking of a full cycle, from its first pause to its last.
	EventMajor
)

func (k EventKind) String() string {
	if k < EventPause || k > EventMajor {
		return fmt.Sprintf("EventKind(%d)", int(k))
	}
	return [...]string{"pause", "minor", "major"}[k-EventPause]
}

// note queues an event, if anything is listening.
func (h *Heap) note(kind EventKind, start time.Time, duration time.Duration) {
	if h.config.OnEvent != nil {
		h.events = append(h.events, Event{kind, start, duration, h.space.size(), h.meter.LiveBytes})
	}
}

// notify runs the embedder's code for all that has happened since it last did. A panic
// there ends the heap, but must not cut short the call that is in progress.
func (h *Heap) notify() {
	if len(h.events) == 0 && len(h.owners.dead) == 0 {
		return
	}
	h.notifying = true
	err := h.owners.releaseDead()
	for _, e := range h.events {
		err = cmp.Or(err, callEmbedder(func() { h.config.OnEvent(e) }))
	}
	if h.notifying, h.events = false, h.events[:0]; err != nil {
		_ = h.fail(err)
	}
}

func callEmbedder(f func()) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("an event hook or a release function panicked: %v", r)
		}
	}()
	f()
	return nil
}
