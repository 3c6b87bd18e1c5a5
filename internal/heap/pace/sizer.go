package pace

// Sizer is a policy for the size of the heap.
type Sizer interface {
	// Budget is called at the start, with a zero Census, and after each cycle. It
	// returns how many bytes may enter the mature space before the next marking
	// ends. The heap keeps that within its limit, and to at least 32 KiB.
	Budget(c Census) uint64
}

// Census is what a cycle found, in bytes.
type Census struct {
	// Live counts the objects that were marked.
	Live uint64
	// FinalizerHeld estimates how much of Live only finalizers hold.
	FinalizerHeld uint64
	// Survived counts the lines and pages that were kept.
	Survived uint64
	// Stranded estimates the free space in kept blocks that the guest's objects
	// do not fit.
	Stranded uint64
	// Fibers estimates the host's own memory that suspended fibers hold, at 16 KiB each. A fiber
	// takes as much of the budget when it is first suspended.
	Fibers uint64
}

// Proportional is the default Sizer. A budget of about the live size makes marking
// cost the same for each byte allocated. It is cut, to a quarter at least, to keep
// the peak near 2.1 times the live size.
type Proportional struct {
	// Least is the least budget. A heap may also grow to three times its live size, or to Small if that is less.
	Least, Small uint64
}

// Budget implements [Sizer].
func (p Proportional) Budget(c Census) uint64 {
	// What finalizers hold is mostly garbage. If it raised the budget, a guest that
	// goes on making such garbage would have more of it in every cycle.
	live := c.Live - c.FinalizerHeld + c.Fibers
	upTo := func(peak uint64) uint64 { return peak - min(peak, c.Survived+c.Stranded+c.Fibers) }
	return max(min(upTo(live*21/10), live), upTo(min(3*live, p.Small)), live/4, c.Live/8, p.Least)
}

// Fixed is the Sizer of a heap that is to have the given size. The pacer knows it, and then keeps less in hand.
type Fixed uint64

// Budget implements [Sizer]. It is too much by what cannot be used, and the limit sees to that.
func (f Fixed) Budget(c Census) uint64 { return uint64(f) - min(uint64(f), c.Live) }
