package mark

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/wasmgc/wasmgc/internal/heap/meter"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pace"
)

// The marker is shared, in turns, by a background goroutine and the mutator.
// A turn is short, and the goroutine cuts its own shorter when the mutator wants
// one. When both want to scan, they do so side by side instead; see crew.go.
//
// The goroutine exists only while there is something to scan. It never asks
// the mutator for anything: the mutator notices that the work list is empty,
// at a call that may collect, and ends the cycle itself.
//
// The goroutine is a luxury. It also ends when the guest returns to the host, and
// is not started if those of other heaps already take half the processors. Assists
// then do the marking, at the expense of the guest that needs it.

const (
	// StepBudget is the work of one turn, in bytes read: a thousand small
	// objects, or 10 to 100 µs depending on the cache.
	StepBudget = 16 << 10
	// pieceBudget is the work between looks at whether someone is waiting.
	pieceBudget = StepBudget / 8
	// inboxBatches bounds the stores that wait for the barrier policy.
	inboxBatches = 8
	// turnSpins is how often the mutator retries for its turn before it sleeps.
	// Waking takes longer than a turn does.
	turnSpins = 1 << 16
	// mostMisses is the same for the goroutine, which yields between tries.
	mostMisses = 64
)

// Sharing is the marker of one heap, and who has it.
type Sharing struct {
	// turn guards marker, and with it every mark and every block's marked set.
	// Workers hold it for reading. wanted counts those who are waiting for it.
	turn   sync.RWMutex
	wanted atomic.Int32
	marker Turn
	meter  *meter.Meter
	crew   crew

	// Full batches go through inbox and come back through spare.
	inbox, spare chan []object.Write

	// progress and drained are the marker's work count and done state at the
	// end of the last turn or step. They guide pacing only: anything that decides what
	// is freed is read in a turn.
	progress atomic.Uint64
	drained  atomic.Bool

	// Background is false if nothing may mark while the guest runs.
	Background bool
	// running is set by the mutator and cleared by the goroutine as it ends. A
	// batch that arrives just too late waits for the next turn.
	running atomic.Bool
	// quit is set by the mutator to end the goroutines after their turn or step.
	quit       atomic.Bool
	goroutines sync.WaitGroup
}

// NewSharing returns a marker with no cycle. workers is as in gc.Config.
func NewSharing(mode pace.Mode, workers int, meter *meter.Meter) *Sharing {
	g := &Sharing{
		Background: mode == pace.Concurrent, meter: meter,
		inbox: make(chan []object.Write, inboxBatches), spare: make(chan []object.Write, inboxBatches+2),
	}
	if mode == pace.Incremental {
		workers = 1
	}
	g.crew.init(workers)
	return g
}

// Workers returns how many were asked for and can be used, or 0 if that was left open.
func (g *Sharing) Workers() int { return g.crew.asked }

// Progress returns the marker's work count at the end of the last turn.
func (g *Sharing) Progress() uint64 { return g.progress.Load() }

// Drained reports whether that turn left nothing to scan.
func (g *Sharing) Drained() bool { return g.drained.Load() }

// HasGoroutine reports whether that is running.
func (g *Sharing) HasGoroutine() bool { return g.running.Load() }

// Peek returns the marker without a turn, for one who has it already or knows that nobody else wants it.
func (g *Sharing) Peek() *Turn { return &g.marker }

// Work runs f in a turn, which others end their steps early for.
func (g *Sharing) Work(f func(k *Turn)) {
	if !g.turn.TryLock() {
		g.wanted.Add(1)
		acquire(&g.turn)
		g.wanted.Add(-1)
	}
	g.takeTurn(f)
}

// acquire takes a lock that is never held for long.
func acquire(l interface {
	Lock()
	TryLock() bool
}) {
	for spins := 0; !l.TryLock(); spins++ {
		if spins == turnSpins {
			l.Lock()
			return
		}
	}
}

// takeTurn runs f and gives up the turn, which the caller has. A panic ends the
// heap and not the process, whichever goroutine it is on.
func (g *Sharing) takeTurn(f func(k *Turn)) {
	defer g.endTurn()
	f(&g.marker)
}

func (g *Sharing) endTurn() {
	if r := recover(); r != nil {
		g.marker.panicked = panicError(r)
	}
	g.publish()
	g.turn.Unlock()
}

func panicError(r any) error { return fmt.Errorf("the marker or its barrier panicked: %v", r) }

// publish comes at the end of a turn or a step.
func (g *Sharing) publish() {
	k, c := &g.marker, &g.crew
	g.progress.Store(k.work)
	g.drained.Store(k.gaveUp() || c.busy == 0 && k.done())
	c.plenty.Store(c.size > 1 && k.hasPlenty())
}

// AdvanceTo returns when the work count has reached target or nothing is left.
func (g *Sharing) AdvanceTo(target uint64) {
	for !g.TryAdvanceTo(target) {
		g.Work(func(k *Turn) { k.step(StepBudget) })
	}
}

// TryAdvanceTo is the same, but gives up if the count stands still. Whoever has the marker has then probably lost
// its processor, and may be away for milliseconds. If there is too little to share, the mutator marks only if the
// goroutine is not doing so already: taking turns from it would gain nothing and move the work to a cold cache.
func (g *Sharing) TryAdvanceTo(target uint64) bool {
	g.crew.marking.Add(1)
	defer g.crew.marking.Add(-1)
	for last, spins := uint64(0), 0; !g.drained.Load(); spins++ {
		progress := g.progress.Load()
		switch {
		case progress >= target:
			return true
		case progress != last:
			last, spins = progress, 0
		}
		switch budget := min(StepBudget, target-progress); {
		case spins >= turnSpins:
			return false
		case g.crew.hasCompany():
			g.stepBeside(g.crew.guest, budget)
		case g.turn.TryLock():
			g.takeTurn(func(k *Turn) { k.step(budget) })
		}
	}
	return true
}

// Post queues a batch for the goroutine, if it is there to take it.
func (g *Sharing) Post(batch []object.Write) (empty []object.Write, ok bool) {
	if !g.running.Load() {
		return nil, false
	}
	select {
	case g.inbox <- batch:
	default:
		return nil, false
	}
	select {
	case empty = <-g.spare:
		return empty, true
	default:
		return make([]object.Write, 0, LogEntries), true
	}
}

// ApplyPosted runs the barrier on one queued batch, and reports whether there
// was one. The caller has the turn.
func (g *Sharing) ApplyPosted() bool {
	select {
	case batch := <-g.inbox:
		g.marker.Apply(batch)
		g.spare <- batch[:0] // never blocks: it has room for every batch there can be
		return true
	default:
		return false
	}
}

// Resume starts the goroutine if there is work, it is not running, and there is a
// processor to spare.
func (g *Sharing) Resume() {
	if !g.Background || g.drained.Load() {
		return
	}
	if g.quit.Store(false); g.running.Load() {
		return
	}
	if !admit(g.crew.asked) {
		refusals.Add(1)
		return
	}
	w := g.crew.sit()
	if w == nil { // extras have every seat, and are about to end
		markers.Add(-1)
		return
	}
	g.running.Store(true)
	g.goroutines.Go(func() { g.run(w) })
}

func (g *Sharing) run(w *worker) {
	defer g.running.Store(false)
	defer markers.Add(-1)
	defer g.crew.leave(w)
	defer g.meter.NoteStretch(time.Now())
	g.crew.marking.Add(1)
	defer g.crew.marking.Add(-1)
	for recruitAt := g.Progress() + recruitEvery; ; {
		g.awaitMarking(w)
		if g.quit.Load() || g.Drained() && len(g.inbox) == 0 {
			return
		}
		if g.Progress() >= recruitAt {
			recruitAt = g.Progress() + recruitEvery
			g.recruit()
		}
		// With no core to spare, the guest and the rest of the program come
		// first, and assists do the marking, with no company.
		g.crew.marking.Add(-1)
		runtime.Gosched()
		g.crew.marking.Add(1)
	}
}

// awaitMarking tries markOnce until it succeeds or there is no need, and sleeps through a long turn.
func (g *Sharing) awaitMarking(w *worker) {
	for misses := 1; ; misses++ {
		if start := time.Now(); g.markOnce(w) {
			g.meter.Worked(time.Since(start))
			return
		}
		if g.quit.Load() {
			return
		}
		if runtime.Gosched(); misses%mostMisses == 0 {
			g.turn.RLock()
			g.turn.RUnlock() //nolint:staticcheck // it only waits
		}
	}
}

// markOnce does the goroutine's next turn or step, unless it would have to wait for the mutator.
func (g *Sharing) markOnce(w *worker) bool {
	switch company := g.crew.hasCompany(); {
	case g.wanted.Load() > 0:
		return false
	case company && len(g.inbox) > 0:
		g.Work(func(*Turn) { g.ApplyPosted() })
		g.stepBeside(w, StepBudget)
	case company:
		return g.stepBeside(w, StepBudget)
	case g.turn.TryLock():
		g.takeTurn(func(k *Turn) {
			g.ApplyPosted()
			for range StepBudget / pieceBudget {
				if k.step(pieceBudget); g.wanted.Load() > 0 || g.crew.hasCompany() {
					break
				}
			}
		})
	default:
		return false
	}
	return true
}

// Quit ends the goroutines after their turn or step.
func (g *Sharing) Quit() { g.quit.Store(true) }

// Stop ends the goroutines and waits for them. The caller must not have the turn.
func (g *Sharing) Stop() {
	g.Quit()
	g.goroutines.Wait()
}
