// Package reserve provides memory that grows without moving. It reserves the
// whole address range first, and makes pages usable as they are needed. It also
// has two ways to spend less on page faults, and the images that snapshots share.
package reserve

import (
	"fmt"
	"math"
	"os"
	"sync"
)

// Region is a reserved range of addresses.
type Region struct {
	all []byte
	// lock guards the rest, since one thread may grow the memory while another is in the heap.
	lock      sync.Mutex
	committed int
	ahead     ahead
}

// New reserves size bytes, none of them usable yet.
func New(size uint64) (*Region, error) {
	if size > math.MaxInt {
		return nil, fmt.Errorf("cannot reserve %d bytes on a 32-bit system; give the guest's memory a maximum", size)
	}
	all, err := reserve(max(int(size), os.Getpagesize()))
	if err != nil {
		return nil, fmt.Errorf("cannot reserve %d MiB of address space for the guest's memory: %w; "+
			"raise the limit on virtual memory, or give the memory a lower maximum", size>>20, err)
	}
	return &Region{all: all}, nil
}

// Commit makes the first size bytes usable and returns them. New bytes are
// zero. The size is a multiple of 64 KiB and never shrinks.
func (r *Region) Commit(size uint64) ([]byte, error) {
	if size > uint64(len(r.all)) {
		return nil, fmt.Errorf("%d bytes do not fit a reservation of %d", size, len(r.all))
	}
	r.lock.Lock()
	defer r.lock.Unlock()
	if err := r.commit(int(size)); err != nil {
		return nil, fmt.Errorf("cannot commit %d MiB for the guest's memory: %w", size>>20, err)
	}
	return r.all[:size:size], nil
}

func (r *Region) commit(size int) (err error) {
	if size > r.committed {
		if err = commit(r.all[r.committed:size]); err == nil {
			r.committed = size
		}
	}
	return err
}

// Release zeroes a range of a private mapping that starts on a page, unless that is of an [Image]. It
// gives the whole pages in the range back to the operating system. shared says that another thread
// might touch them meanwhile.
func Release(mapping []byte, offset, size int, shared bool) {
	page, end := os.Getpagesize(), offset+size
	first, last := (offset+page-1)/page*page, end/page*page
	if first >= last || discard(mapping[first:last], shared) != nil {
		first, last = end, end
	}
	clear(mapping[offset:first])
	clear(mapping[last:end])
}

// Free ends the reservation. Nothing may touch its bytes afterwards.
func (r *Region) Free() error {
	all := r.all
	if all == nil {
		return nil
	}
	r.ahead.populator.Wait()
	r.all, r.committed = nil, 0
	return free(all)
}
