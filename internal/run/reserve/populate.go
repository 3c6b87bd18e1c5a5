package reserve

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

const populatedAtOnce = 64 << 10

// Populator takes page faults on another goroutine, ahead of the one that will write the pages.
type Populator struct {
	busy    atomic.Bool
	running sync.WaitGroup
}

// Start makes pages resident, without changing them. It does nothing if the last ones are still
// being done, as there is then no core to spare, or on a system other than Linux. It reports which.
func (p *Populator) Start(pages []byte) (started bool) {
	if started = canPopulate && p.busy.CompareAndSwap(false, true); started {
		p.running.Go(func() {
			// It keeps its processor meanwhile. Otherwise Go would start another thread, which might take the guest's core.
			for piece := range slices.Chunk(pages, populatedAtOnce) {
				populate(piece)
				runtime.Gosched()
			}
			p.busy.Store(false)
		})
	}
	return started
}

// Wait must come before the pages are unmapped.
func (p *Populator) Wait() { p.running.Wait() }
