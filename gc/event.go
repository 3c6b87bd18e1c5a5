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
	// EventMarker is a stretch of time for which the marker had a goroutine.
	EventMarker
	// EventOutOfMemory comes as a call fails with [ErrOutOfMemory], while the guest still has its frames.
	EventOutOfMemory
)

func (k EventKind) String() string {
	if k < EventPause || k > EventOutOfMemory {
		return fmt.Sprintf("EventKind(%d)", int(k))
	}
	return [...]string{"pause", "minor", "major", "marker", "out of memory"}[k-EventPause]
}

// note queues an event, if anything is listening.
func (h *Heap) note(kind EventKind, start time.Time, duration time.Duration) {
	if h.config.OnEvent == nil {
		return
	}
	add := func(e Event) {
		e.HeapBytes, e.LiveBytes = h.space.size(), h.meter.LiveBytes
		h.events = append(h.events, e)
	}
	for len(h.marking.stretches) > 0 {
		add(<-h.marking.stretches)
	}
	add(Event{Kind: kind, Start: start, Duration: duration})
}

// news is what the embedder has yet to be told.
type news struct {
	events []Event
	dead   []*owner
}

func (h *Heap) hasNews() bool { return len(h.events)+len(h.owners.dead)+len(h.fibers.dead) > 0 }

func (h *Heap) takeNews() news {
	n := news{h.events, append(h.owners.dead, h.fibers.dead...)}
	h.events, h.owners.dead, h.fibers.dead = nil, nil, nil
	return n
}

// deliver runs all of the embedder's code, even if some of it panics.
func (h *Heap) deliver(n news) (err error) {
	for _, o := range n.dead {
		if o.release != nil {
			err = cmp.Or(err, callEmbedder(o.release))
		}
	}
	for _, e := range n.events {
		err = cmp.Or(err, callEmbedder(func() { h.config.OnEvent(e) }))
	}
	return err
}

// notify delivers the news in mid-call, for a host that does not call Arrive. A panic ends the
// heap, but must not cut short that call.
func (h *Heap) notify() {
	if h.world.attended || !h.hasNews() {
		return
	}
	h.notifying = true
	err := h.deliver(h.takeNews())
	if h.notifying = false; err != nil {
		_ = h.fail(err)
	}
}

// notifyUnlocked delivers the news as a thread gives up the heap.
func (m *Mutator) notifyUnlocked() {
	h := m.heap
	if h.endPause(); !h.hasNews() {
		return
	}
	news := h.takeNews()
	h.world.lock.Unlock()
	err := h.deliver(news)
	h.world.acquire()
	if h.mutator = m; err != nil {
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
