package play

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
	"github.com/wasmgc/wasmgc/internal/units"
)

// settings are those of one card.
type settings struct {
	catalogue.Selection
	// Heap and Nursery are in bytes. Zero lets each adapt.
	Heap, Nursery uint64
	Verify        bool
}

// heapConfig is for one heap, as a barrier or a sizer may have state.
func (s *server) heapConfig(c settings) (gc.Config, error) {
	if c.Heap != 0 {
		c.Selection = c.InFixedHeap()
	}
	config, err := s.offered.Config(c.Selection)
	switch {
	case err != nil:
		return config, err
	case max(c.Heap, c.Nursery) > s.limits.Heap:
		return config, fmt.Errorf("the playground's limit for a heap is %s", units.Bytes(s.limits.Heap))
	case c.Nursery != 0 && config.Collector != nil:
		return config, errors.New(c.Collector + " has no nursery")
	case c.Heap == 0:
		config.MaxHeap = s.limits.Heap
	}
	config.FixedHeap, config.Nursery, config.Verify = c.Heap, c.Nursery, c.Verify
	checked := config
	checked.ReadBarrier = true // until the guest has been read
	return config, checked.Validate()
}

func (s *server) maxMemory() uint64 { return 2*s.limits.Heap + 16<<20 }

func refuseSettings(w http.ResponseWriter, err error) {
	http.Error(w, fmt.Sprintf("These settings cannot be used: %v.", err), http.StatusBadRequest)
}
