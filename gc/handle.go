package gc

import (
	"slices"
	"sync/atomic"
)

// A handle is a root in the host's memory, where the guest cannot overwrite it. The
// collector reads and updates it in pauses, like any root. Its holder only reads it
// or sets a flag, so that much is safe from any goroutine. Released handles are
// dropped from the table later, by the mutator.

// Handle keeps an object alive for Go code, and follows its moves.
type Handle struct {
	ref      atomic.Uint32
	released atomic.Bool
}

// Ref returns where the object is, until the next call that may collect. It returns
// 0 after Release.
func (h *Handle) Ref() Ref {
	if h.released.Load() {
		return 0
	}
	return Ref(h.ref.Load())
}

// Release lets the object go. It may be called from any goroutine, and twice.
func (h *Handle) Release() { h.released.Store(true) }

type handleTable struct {
	items []*Handle
	// tidyAt is the length at which Hold next looks for released handles.
	tidyAt int
}

// held drops the released handles, and returns the rest.
func (t *handleTable) held() []*Handle {
	t.items = slices.DeleteFunc(t.items, func(h *Handle) bool { return h.released.Load() })
	t.tidyAt = max(64, 2*len(t.items))
	return t.items
}

// Hold returns a handle for an object, or for a word that the collector ignores. It
// never collects.
func (m *Mutator) Hold(r Ref) (*Handle, error) {
	h := m.heap
	if err := h.begin(); err != nil {
		return nil, err
	}
	if h.inHeap(r) && !h.conservative {
		if _, err := h.checkObject("hold", r); err != nil {
			return nil, err
		}
	}
	t, limit := &h.handles, h.config.Limits.Handles
	if len(t.items) >= min(t.tidyAt, limit) && len(t.held()) >= limit {
		return nil, &LimitError{"Handles", limit, "hold", "release each handle when it is no longer needed"}
	}
	handle := new(Handle)
	handle.ref.Store(uint32(r))
	t.items = append(t.items, handle)
	return handle, nil
}

// followMoves keeps the held objects through a minor collection.
func (t *handleTable) followMoves(c *minor) {
	for _, h := range t.held() {
		r := Ref(h.ref.Load())
		if to, _ := c.forward(r); to != r {
			h.ref.Store(uint32(to))
		}
	}
}
