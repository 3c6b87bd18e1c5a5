package gc

// The pacer decides when a cycle starts and how much a fast allocator assists.
// It counts in bytes and reads no clock.
//
// After each cycle it sets a budget: what may be allocated until the next
// marking ends. The budget is about the live size, so marking costs a constant
// amount for each byte allocated, and the heap peaks at 2 to 2.5 times the
// live size. Marking starts a runway before the budget is spent, where the
// runway is what the guest is expected to allocate meanwhile.
//
//	marking ends        trigger         budget       hard end
//	     |-----------------|---------------|------------|
//	                       <--- runway ---->
//
// Along the runway the marker should cover the expected work at an even rate,
// and the mutator makes up any shortfall. If there is more work than expected,
// the schedule stretches to the whole heap by the hard end.

const (
	minBudget = 4 << 20
	// maxAssist bounds the work of an assist, except that a large object pays up
	// to twice its size. A mutator that is further behind gets smaller buffers, and
	// so pauses more often but no longer.
	maxAssist = 64 << 10
)

type pacer struct {
	concurrent bool

	// spent counts bytes allocated since marking last ended, and startedAt is
	// its value when marking began.
	spent, startedAt uint64
	// spentInHoles is how much went into partly used blocks since the last plan.
	spentInHoles    uint64
	budget, trigger uint64
	hardEnd         uint64

	// survived and live describe the last cycle: the lines and pages that it
	// kept, and the objects that it marked.
	survived, live uint64
	// workShare is the marker's work for each byte in use, and allocRate the
	// bytes allocated for each byte of that work.
	workShare, allocRate float64

	// behind counts the assists in a row that have not caught up.
	behind int
	// assisted says that this cycle has needed an assist.
	assisted bool

	// goals has the heap sizes planned for the last few cycles, newest first.
	goals [4]uint64
}

// A census is what a sweep found, in bytes.
type census struct {
	// survived counts the lines and pages that were kept, and floating those
	// among them that were given out during marking.
	survived, floating uint64
	// size is the heap's size, and headroom how much that can grow.
	size, headroom uint64
}

func (p *pacer) init(config Config, headroom uint64) {
	*p = pacer{concurrent: config.Mark == MarkConcurrent, workShare: 1, allocRate: 0.5}
	p.plan(census{headroom: headroom})
}

// plan sets the budget once a sweep is complete.
func (p *pacer) plan(c census) {
	p.survived = c.survived
	// Floating garbage beyond half the live size comes out of the budget.
	budget := p.live - min(p.live/2, c.floating-min(c.floating, p.live/2))
	// Holes count as room only as far as the guest has been able to use holes.
	holes := min(c.size-min(c.size, c.survived+p.spent), 2*p.spentInHoles)
	room := p.spent + (c.headroom+holes)*7/8
	p.budget = max(min(max(budget, minBudget), room), blockSize)
	p.spentInHoles = 0
	p.hardEnd = max(p.budget, min(p.budget*3/2, room))

	p.trigger = p.budget
	if p.concurrent {
		expected := p.allocRate * p.workShare * float64(c.survived+p.budget)
		// What is allocated on the runway floats, and takes room from the next
		// cycle. Near the limit, each of the two gets half.
		p.trigger -= min(max(uint64(expected), p.budget/8), p.budget, room/2)
	}
	copy(p.goals[1:], p.goals[:])
	p.goals[0] = c.size + p.hardEnd
}

// due reports whether marking should start before bytes are allocated.
func (p *pacer) due(bytes uint64) bool { return bytes > 0 && p.spent+bytes > p.trigger }

func (p *pacer) markingStarted() {
	p.startedAt, p.assisted = p.spent, false
}

// owed returns the marking that the mutator must see done before it allocates
// bytes, given the work done so far.
func (p *pacer) owed(done, bytes uint64) uint64 {
	inUse := float64(p.survived + p.startedAt)
	work, end := p.workShare*inUse, p.budget
	if float64(done) >= work {
		work, end = inUse, p.hardEnd
	}
	// The first eighth is free, so that the goroutine has time to start.
	runway := float64(max(end-min(end, p.startedAt), p.budget/8, 1))
	share := (float64(p.spent+bytes-p.startedAt)/runway - 1.0/8) * 8 / 7
	owed := uint64(max(0, share*work-float64(done)))
	limit := max(maxAssist, 2*bytes)
	if p.behind++; owed <= limit {
		p.behind = 0
	}
	p.assisted = p.assisted || owed > 0
	return min(owed, limit)
}

// bufferLimit returns the most that one allocation buffer should hold.
func (p *pacer) bufferLimit() uint32 { return max(uint32(blockSize)>>(2*p.behind), lineSize) }

func (p *pacer) markingFinished(work, live uint64) {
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
	p.live, p.spent, p.behind = live, 0, 0
}

// retain returns how much memory is worth keeping resident. It looks back a
// few cycles, so that a heap that swings does not fault its pages in each time.
func (p *pacer) retain() uint64 {
	return max(p.goals[0], p.goals[1], p.goals[2], p.goals[3]) * 9 / 8
}

// forgetPeak makes retain follow the last cycle alone.
func (p *pacer) forgetPeak() { clear(p.goals[1:]) }
