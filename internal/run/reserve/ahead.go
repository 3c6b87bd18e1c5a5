package reserve

// A heap that has grown large is likely to grow on, so its next pages are made resident on another goroutine. That
// keeps clear of those that the guest is about to use: two who fault on one page would each fill a new one with zeroes.
//
// They may also be huge ones, which take one fault and one entry of the processor's tables in place of 512. But
// such a fault can take milliseconds, in a virtual machine or when the system must find room.

const (
	hugePage = 2 << 20
	// A step is committed at a time, since that has to wait for the goroutine.
	aheadStep = 16 * hugePage
)

// ahead has the ends of what has been asked to be huge, and of what has been made resident.
type ahead struct {
	huge, resident int
	populator      Populator
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// Anticipate says that a memory has grown from offset to size, and is likely to go on.
func (r *Region) Anticipate(offset, size int, huge bool) {
	r.lock.Lock()
	defer r.lock.Unlock()
	a, first, length := &r.ahead, size, size-offset
	if huge {
		first, length = roundUp(size, hugePage)+hugePage, 2*hugePage
	}
	end := min(first+length, len(r.all))
	last := min(roundUp(end+1, aheadStep), len(r.all))
	if !canPopulate || r.commit(last) != nil {
		return
	}
	if huge && last > a.huge {
		adviseHuge(r.all[max(a.huge, offset):last], true)
		a.huge = last
	}
	if first = max(a.resident, first); first < end && a.populator.Start(r.all[first:end]) {
		a.resident = end
	}
}

// Release is the function of that name, for a memory that has the given size now.
func (r *Region) Release(size, offset, length int, shared bool) {
	r.lock.Lock()
	defer r.lock.Unlock()
	a := &r.ahead
	if offset < a.huge { // or the system would in time fill the gap, to make a huge page again
		adviseHuge(r.all[offset/hugePage*hugePage:min(roundUp(offset+length, hugePage), a.huge)], false)
	}
	if Release(r.all, offset, length, shared); a.resident > size && !shared { // another thread might be growing into those
		Release(r.all, size, a.resident-size, false)
		a.resident = size
	}
}
