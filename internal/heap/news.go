package heap

import (
	"cmp"
	"fmt"

	"github.com/wasmgc/wasmgc/internal/heap/meter"
	"github.com/wasmgc/wasmgc/internal/heap/weak"
)

// Events and the release of owned values run the embedder's code. Both wait for the
// end of the pause, and meanwhile the heap refuses to be used: the call that is in
// progress may have a new object that no root holds yet.

// endPause ends the pause, if there is one. It returns the error that has ended the heap, if one has.
func (h *Heap) endPause() error {
	if h.world.Current.Pause.Started() {
		h.publish()
	} else {
		h.notify() // of pauses that ended in the middle of a copy
	}
	return h.world.Broken
}

// publish ends the pause, if there is one, brings Stats up to date, and tells the embedder.
func (h *Heap) publish() {
	t := h.world.Current
	h.world.Resume()
	h.services.Meter.Publish(&t.Pause, t.Filled().Bytes())
	h.notify()
}

// news is what the embedder has yet to be told.
type news struct {
	events []meter.Event
	dead   []*weak.Owner
}

func (h *Heap) hasNews() bool {
	s := h.services
	return s.Meter.HasEvents() || len(s.Owned.Dead)+len(s.Fibers.Owners.Dead) > 0
}

func (h *Heap) takeNews() news {
	s := h.services
	n := news{s.Meter.TakeEvents(), append(s.Owned.Dead, s.Fibers.Owners.Dead...)}
	s.Owned.Dead, s.Fibers.Owners.Dead = nil, nil
	return n
}

// deliver runs all of the embedder's code, even if some of it panics.
func (h *Heap) deliver(n news) (err error) {
	for _, o := range n.dead {
		if o.Release != nil {
			err = cmp.Or(err, callEmbedder(o.Release))
		}
	}
	for _, e := range n.events {
		err = cmp.Or(err, callEmbedder(func() { h.config.OnEvent(e) }))
	}
	return err
}

// notify delivers the news in mid-call, for a host that does not call Arrive. A panic ends the
// heap, but lets that call run to its end.
func (h *Heap) notify() {
	if h.world.Attended || !h.hasNews() {
		return
	}
	h.notifying = true
	err := h.deliver(h.takeNews())
	if h.notifying = false; err != nil {
		_ = h.world.Fail(err)
	}
}

// notifyUnlocked delivers the news as a thread gives up the heap.
func (m *Mutator) notifyUnlocked() {
	h := m.heap
	if _ = h.endPause(); !h.hasNews() {
		return
	}
	news := h.takeNews()
	h.world.Unlock()
	err := h.deliver(news)
	h.world.Lock()
	if h.world.Current = m.thread; err != nil {
		_ = h.world.Fail(err)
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
