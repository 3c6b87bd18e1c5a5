package gc

// Barrier is a policy for the stores that a guest makes during marking. Its job
// is to see that no reachable object is white at the end.
//
// Apply is called some time after each store, in their order, and never while the
// marker is scanning. It is not called for a store of 0, or of a new object, over
// 0. It may run on the marker's goroutine, so a policy with state of its own must
// not be shared between heaps. The roots are read at the start of marking and
// again at its end, whatever the policy.
type Barrier interface {
	Apply(m *Marker, w Write)
}

// Colour is an object's state in the cycle in progress.
type Colour int

const (
	// White has not been reached, and is freed if it stays so.
	White Colour = iota
	// Grey has been reached and has yet to be scanned.
	Grey
	// Black has been scanned, or is being scanned. Objects newer than the cycle
	// are black, and so is any word that is not a reference into the heap.
	Black
)

// Colour returns the colour of r.
func (k *Marker) Colour(r Ref) Colour {
	if k.conservative {
		r = k.find(r)
	}
	if !k.blocks.predates(r) {
		return Black
	}
	switch *k.mem.mark(r) {
	case k.black:
		return Black
	case k.grey:
		return Grey
	}
	return White
}

// Rescan makes the marker look again at the black object that w wrote to. Of a
// large object it looks only at w's slot. Where it cannot look, as in an object
// newer than the cycle, it shades w.New instead.
func (k *Marker) Rescan(w Write) {
	const mostTails = 4096 // so that a guest cannot grow the list without end
	r := w.Object
	if k.blocks.predates(r) && len(k.tails) < mostTails {
		hdr, ok := readHeader(k.mem, k.layouts, k.blocks.at(Addr(r)), r)
		word, words := uint32(w.Slot-Slot(r))/wordSize, hdr.size/wordSize
		switch {
		case !ok || word >= words || !hdr.layout.isRef(word) || *k.mem.mark(r) != k.black:
		case words > sliceWords:
			k.tails = append(k.tails, tail{r, word, word + 1, hdr.layout, false})
			return
		default:
			*k.mem.mark(r) = k.grey
			k.tails = append(k.tails, tail{r, 0, words, hdr.layout, true})
			return
		}
	}
	k.Shade(w.New)
}

// HasUnprotected reports whether there were unprotected objects when the cycle
// began, or stacks that it did not read at once. Stores into those are never seen.
func (k *Marker) HasUnprotected() bool { return k.hasUnprotected }

// Dijkstra returns the barrier that shades each reference stored, so that no
// black object points at a white one.
func Dijkstra() Barrier { return dijkstra{} }

type dijkstra struct{}

func (dijkstra) Apply(m *Marker, w Write) { m.Shade(w.New) }

// Steele returns the barrier that makes a black object grey again when a white
// one is stored in it. What is overwritten before the second scan can still die.
func Steele() Barrier { return steele{} }

type steele struct{}

func (steele) Apply(m *Marker, w Write) {
	if m.Colour(w.Object) == Black && m.Colour(w.New) == White {
		m.Rescan(w)
	}
}

// SATB returns the barrier that shades each reference overwritten, so that all
// that was reachable at the start of the cycle survives it.
func SATB() Barrier { return satb{} }

type satb struct{}

func (satb) Apply(m *Marker, w Write) {
	m.Shade(w.Old)
	// A reference may have come from an unprotected object, which can lose it unseen.
	if m.HasUnprotected() {
		m.Shade(w.New)
	}
}

// Naive returns a barrier that is unsound on purpose. It shades only what is
// stored in a black object, and makes the marker blacken objects after scanning
// them. A store into the scanned part of a grey object is then missed.
func Naive() Barrier { return naive{} }

type naive struct{}

func (naive) Apply(m *Marker, w Write) {
	if m.Colour(w.Object) == Black {
		m.Shade(w.New)
	}
}

// NoBarrier returns the barrier that does nothing during marking. It is unsound
// on purpose: it loses live objects, which [Config.Verify] shows.
func NoBarrier() Barrier { return noBarrier{} }

type noBarrier struct{}

func (noBarrier) Apply(*Marker, Write) {}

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

// proportional is the default Sizer. A budget of about the live size makes marking
// cost the same for each byte allocated. It is cut, to a quarter at least, to keep
// the peak near 2.2 times the live size.
type proportional struct{ least uint64 }

func (p proportional) Budget(c Census) uint64 {
	// What finalizers hold is mostly garbage. If it raised the budget, a guest that
	// goes on making such garbage would have more of it in every cycle.
	live := c.Live - c.FinalizerHeld + c.Fibers
	peak := live * 11 / 5
	return max(min(peak-min(peak, c.Survived+c.Stranded+c.Fibers), live), live/4, c.Live/8, p.least)
}
