package gc

// Sweeping is lazy: the pause that ends marking only starts a sweep, and
// allocation moves it along. It reads the block table alone and never touches
// an object.
//
// Two rules keep it sound. A block is swept before any of it is given out, and
// every block is swept before the next cycle begins.

type sweepState struct {
	// number counts sweeps. A block is swept if its sweptIn equals it.
	number uint32
	// pending has the blocks that the sweep has yet to reach.
	pending blockTable
	// keepAll is set after an abandoned cycle, whose marks mean nothing.
	keepAll bool
	// Bytes of the lines and pages that survived, so far: in all, and only
	// because they were given out during marking.
	survived, floating uint64
	// kept is the bytes of the blocks and pages that those are in.
	kept uint64
}

// startSweep forgets every hole, since the sweep will find larger ones.
func (s *space) startSweep(keepAll bool) {
	s.marking = false
	for n := range s.recyclable {
		s.recyclable[n] = s.recyclable[n][:0]
	}
	s.sweep = sweepState{number: s.sweep.number + 1, pending: s.pages.blocks, keepAll: keepAll}
}

// sweepSome sweeps up to n blocks and reports whether the sweep is complete.
func (s *space) sweepSome(n int) bool {
	for ; n > 0 && len(s.sweep.pending) > 0; s.sweep.pending = s.sweep.pending[1:] {
		if b := s.sweep.pending[0]; b != nil {
			s.sweepBlock(b)
			n--
		}
	}
	return len(s.sweep.pending) == 0
}

func (s *space) sweepBlock(b *block) {
	// While marking, the last sweep is complete, and a block that seems to
	// have missed it is newer than it.
	if b.sweptIn == s.sweep.number || s.marking {
		return
	}
	b.sweptIn = s.sweep.number
	if s.sweep.keepAll {
		b.marked = b.used
	}
	if b.index != nil { // such a heap logs nothing, and so abandons no cycle
		b.index.sweep(&b.used)
	}
	for i := range b.used {
		b.used[i] = b.marked[i]&b.used[i] | b.fresh[i]
	}
	if b.small {
		s.sweep.survived += uint64(b.used.bitmap().count()) * lineSize
		s.sweep.floating += uint64(b.fresh.bitmap().count()) * lineSize
		if b.used != (lineSet{}) {
			s.sweep.kept += blockSize
		}
	} else {
		s.sweepLarge(b)
	}
	if b.marked, b.fresh = (lineSet{}), (lineSet{}); b.small {
		s.refile(b)
	}
}

func (s *space) sweepLarge(b *block) {
	for i, pages := range b.large {
		start, bytes := b.base+Addr(i*pageSize), uint64(pages)*pageSize
		switch {
		case pages == 0:
		case !b.used.has(start):
			b.large[i] = 0
			s.pages.blocks.setLarge(start, pages, 0)
			s.pages.put(start, pages)
		case b.fresh.has(start):
			s.sweep.floating += bytes
			fallthrough
		default:
			s.sweep.survived += bytes
			s.sweep.kept += bytes
		}
	}
}
