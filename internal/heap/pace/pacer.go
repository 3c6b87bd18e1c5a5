// Package pace says when to collect.
//
// The pacer decides when a cycle starts and how much a fast allocator assists.
// It counts in bytes and reads no clock.
//
// It counts only what enters the mature space, by promotion or directly. After
// each cycle a Sizer sets a budget: what may enter until the next marking
// ends. Marking starts a runway before the budget is spent, where the
// runway is what the guest is expected to allocate meanwhile.
//
//	marking ends        trigger         budget       hard end
//	     |-----------------|---------------|------------|
//	                       <--- runway ---->
//
// Along the runway the marker should cover the expected work at an even rate,
// and the mutator makes up any shortfall. If there is more work than expected,
// the schedule stretches to the whole heap by the hard end. A collector may
// let the mutator off, for its share of the time, until half a budget past that.
package pace

import (
	"math"

	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

const (
	// MaxAssist bounds the work of an assist, except that a large object pays up
	// to twice its size. A mutator that is further behind gets smaller buffers, and
	// so pauses more often but no longer.
	MaxAssist = 64 << 10
	// leastBuffer is how small they get.
	leastBuffer = 64
)

// Mode says when marking happens.
type Mode int

// Package gc explains these.
const (
	Concurrent Mode = iota
	Incremental
	StopTheWorld
	Never
)

// Pacer is the plan for one heap.
type Pacer struct {
	mode  Mode
	sizer Sizer

	// spent counts bytes allocated since marking last ended, and startedAt is
	// its value when marking began.
	spent, startedAt uint64
	// Since the last plan, spentInHoles went into partly used blocks, and spentOutside did not.
	spentInHoles, spentOutside uint64
	budget, trigger, hardEnd   uint64
	// room is what can be spent before the heap is at its limit.
	room uint64
	// outsideTrigger starts marking sooner if the guest does not use the holes that the plan counted on.
	outsideTrigger uint64

	// survived is the lines and pages that the last cycle kept.
	survived uint64
	// workShare is the marker's work for each byte in use, and allocRate the
	// bytes allocated for each byte of that work.
	workShare, allocRate float64

	// behind counts the assists in a row that have not caught up.
	behind int
	// assisted says that this cycle has needed an assist.
	assisted bool

	// goals has the heap sizes planned for the last few cycles, newest first.
	goals  [4]uint64
	review review
}

// New returns a pacer that has yet to plan.
func New(mode Mode, sizer Sizer) *Pacer {
	return &Pacer{mode: mode, sizer: sizer, workShare: 1, allocRate: 0.5}
}

// Spend counts bytes that have entered the mature space.
func (p *Pacer) Spend(bytes uint64, inHoles bool) {
	if p.spent += bytes; inHoles {
		p.spentInHoles += bytes
	} else {
		p.spentOutside += bytes
	}
}

// Plan sets the budget once a sweep is complete. kept is the blocks and pages that
// the survivors are in, and size is what the heap needs of limit as things stand.
func (p *Pacer) Plan(c Census, kept, size, limit uint64) {
	p.survived = c.Survived + c.Fibers
	// Holes count as room only as far as the guest has been able to use holes.
	free := kept - min(kept, p.survived+p.spent)
	holes := min(free, 2*p.spentInHoles)
	c.Stranded = free - holes
	// Some is kept in hand, so that a guest which outruns the plan need not wait.
	room, inHand := limit-min(limit, size)+holes, uint64(8)
	if p.isFixed() {
		inHand = 32
	}
	room = p.spent + room - room/inHand
	p.room = room
	p.budget = max(min(p.sizer.Budget(c), room), pages.BlockSize)
	p.spentInHoles, p.spentOutside = 0, 0
	p.hardEnd = max(p.budget, min(p.budget*5/4, room))

	var runway uint64
	switch p.mode {
	case Concurrent:
		// What is allocated on it adds nothing to the work.
		rate := p.allocRate * p.workShare
		runway = max(uint64(rate/(1+rate)*float64(p.survived+p.budget)), p.budget/8)
	case Incremental:
		runway = p.budget / 2 // the free space that is kept in hand for marking
	}
	if p.isFixed() { // assists make up for a short one
		runway = min(runway, p.budget/8)
	}
	// What is allocated on the runway floats, and takes room from the next cycle.
	// Near the limit, each of the two gets half.
	p.trigger = p.budget - min(runway, p.budget, room/2)
	p.outsideTrigger = max(p.trigger-min(p.trigger, holes), p.budget/4)
	copy(p.goals[1:], p.goals[:])
	p.goals[0] = size + p.hardEnd
}

func (p *Pacer) isFixed() bool {
	_, fixed := p.sizer.(Fixed)
	return fixed
}

// Due reports whether marking should start before bytes enter the mature space. allocated is the heap's total, young objects included.
func (p *Pacer) Due(bytes, allocated uint64) bool {
	return p.spent+bytes > p.trigger || p.spentOutside > p.outsideTrigger || p.review.due(allocated)
}

// Used returns the share of a budget like the last that will have been spent since marking ended, with bytes more.
func (p *Pacer) Used(bytes uint64) float64 { return float64(p.spent+bytes) / float64(p.budget) }

// MarkingStarted comes in the first pause.
func (p *Pacer) MarkingStarted() {
	// A cycle that starts early for want of usable holes has no more of a runway for that.
	if p.spentOutside > p.outsideTrigger && p.spent < p.trigger {
		p.budget, p.hardEnd = max(p.budget-(p.trigger-p.spent), pages.BlockSize), p.hardEnd-(p.trigger-p.spent)
	}
	p.startedAt, p.assisted = p.spent, false
}

// Owed returns the marking that the mutator must see done before it allocates
// bytes, given the work done so far.
func (p *Pacer) Owed(done, bytes uint64) uint64 {
	inUse := float64(p.survived + p.startedAt)
	work, end := p.workShare*inUse, p.budget
	if float64(done) >= work {
		work, end = inUse, p.hardEnd
	}
	// The first eighth is free, so that the goroutine has time to start.
	runway := float64(max(end-min(end, p.startedAt), p.budget/8, 1))
	share := (float64(p.spent+bytes-p.startedAt)/runway - 1.0/8) * 8 / 7
	owed := uint64(max(0, share*work-float64(done)))
	limit := max(MaxAssist, 2*bytes)
	// The estimates leave out roots, which may be nearly all the work.
	if p.spent > max(p.hardEnd, p.startedAt+p.budget/4) {
		owed = max(owed, limit)
	}
	if p.behind++; owed <= limit {
		p.behind = 0
	}
	p.assisted = p.assisted || owed > 0
	return min(owed, limit)
}

// Overshot reports whether the heap is so far past its plan that marking must come before the guest's share of the time.
// One large object is no sign of that, so the next has its own size in hand.
func (p *Pacer) Overshot(bytes uint64) bool {
	return p.spent > min(p.hardEnd+p.budget/2+bytes, p.room-min(p.room, bytes))
}

// Excuse follows Owed, if the mutator is let off.
func (p *Pacer) Excuse() { p.behind = 0 }

// BufferLimit returns the most that one allocation buffer should hold.
func (p *Pacer) BufferLimit() uint32 { return max(uint32(pages.BlockSize)>>(2*p.behind), leastBuffer) }

// MarkingFinished comes in the last, with the work that there was.
func (p *Pacer) MarkingFinished(work uint64) {
	if inUse := p.survived + p.startedAt; inUse > 0 {
		// A tenth is added to each estimate, as it is better to be early.
		p.workShare = min(1, 1.1*float64(work)/float64(inUse))
	}
	if during := p.spent - p.startedAt; during > 0 && work > 0 {
		rate := 1.1 * float64(during) / float64(work)
		if p.assisted {
			rate *= 1.5 // the guest would have gone faster
		}
		p.allocRate = max(rate, (rate+p.allocRate)/2)
	}
	p.spent, p.behind = 0, 0
}

// Retain returns how much memory is worth keeping resident. It looks back a
// few cycles, so that a heap that swings does not fault its pages in each time.
func (p *Pacer) Retain() uint64 {
	if p.isFixed() {
		return math.MaxUint64
	}
	return max(p.goals[0], p.goals[1], p.goals[2], p.goals[3]) * 9 / 8
}

// ForgetPeak makes Retain follow the last cycle alone.
func (p *Pacer) ForgetPeak() { clear(p.goals[1:]) }
