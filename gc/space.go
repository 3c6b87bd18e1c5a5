package gc

// The mature space: Immix blocks for small objects, and whole pages for large
// ones. Only the mutator's goroutine uses it.
//
// Blocks with holes are filed by the size of their largest hole. A request
// goes to the block that fits it most tightly, so small objects use up the
// small holes and a medium object never makes the allocator skip any.

const maxSmallLines = maxSmall / lineSize

type space struct {
	pages    pagePool
	maxBytes uint64 // 0 if only the memory limits the heap

	// recyclable[n] has the blocks whose largest hole has n lines. The last
	// entry also has those with larger holes.
	recyclable [maxSmallLines + 1][]*block

	// sharesYoungBlocks lets the holes beside young objects be used. Where those
	// objects will be copied away, the block is better left to empty.
	sharesYoungBlocks bool

	// marking says that lines given out now go in a block's fresh set.
	marking bool
	sweep   sweepState
}

// size returns the bytes of the blocks and pages that hold objects.
func (s *space) size() uint64 { return uint64(s.pages.taken) * pageSize }

// limit returns the most that size can be.
func (s *space) limit() uint64 {
	possible := uint64(s.pages.owned)*pageSize + s.pages.room()
	if s.maxBytes == 0 {
		return possible
	}
	return min(possible, s.maxBytes)
}

// given returns the set that records the lines of b that are given out now.
func (s *space) given(b *block) *lineSet {
	if s.marking {
		return &b.fresh
	}
	return &b.used
}

// recycle files a block that nothing is allocating in.
func (s *space) recycle(b *block) {
	if n := min(b.largestHole(), maxSmallLines); n > 0 && (b.young == nil || s.sharesYoungBlocks) {
		b.filedUnder, b.filedAt = n, uint32(len(s.recyclable[n]))
		s.recyclable[n] = append(s.recyclable[n], b)
	}
}

// refile is recycle for a block whose lines have changed, and which may be filed
// already. An empty one goes back to the pool.
func (s *space) refile(b *block) {
	if list := &s.recyclable[b.filedUnder]; int(b.filedAt) < len(*list) && (*list)[b.filedAt] == b {
		if last := pop(list); last != b {
			(*list)[b.filedAt], last.filedAt = last, b.filedAt
		}
	}
	if !b.isEmpty() {
		s.recycle(b)
		return
	}
	b.small = false
	s.pages.put(b.base, pagesPerBlock)
}

// takeRecyclable returns a block with a hole of the given number of lines, or nil.
func (s *space) takeRecyclable(lines uint32) *block {
	for n := lines; n <= maxSmallLines; n++ {
		if len(s.recyclable[n]) > 0 {
			return pop(&s.recyclable[n])
		}
	}
	return nil
}

// takePages takes n pages, where find says, growing the memory if it must.
func (s *space) takePages(n uint32, find func() (page uint32, ok bool)) (span, bool) {
	if s.maxBytes != 0 && s.size()+uint64(n)*pageSize > s.maxBytes {
		return span{}, false
	}
	page, ok := find()
	if !ok && s.pages.grow(n) {
		page, ok = find()
	}
	if !ok {
		return span{}, false
	}
	taken := s.pages.take(page, n)
	// The sweep would take lines given out ahead of it for garbage.
	s.sweepBlock(s.pages.blocks.at(taken.start))
	return taken, true
}

// takeFreeBlock returns an empty block, or nil, and whether it is all zero.
func (s *space) takeFreeBlock() (b *block, zero bool) {
	taken, ok := s.takePages(pagesPerBlock, s.pages.findBlock)
	if !ok {
		return nil, false
	}
	b = s.pages.blocks.at(taken.start)
	b.small = true
	return b, taken.dirtyBytes == 0
}

// takeLarge returns pages for one large object.
func (s *space) takeLarge(bytes uint64) (span, bool) {
	n := uint32(alignUp(bytes, pageSize) / pageSize)
	taken, ok := s.takePages(n, func() (uint32, bool) { return s.pages.findRun(n) })
	if ok {
		b := s.pages.blocks.at(taken.start)
		b.large[taken.start%blockSize/pageSize] = n
		s.given(b).addLine(taken.start)
		s.pages.blocks.setLarge(taken.start, n, Ref(taken.start+headerSize))
	}
	return taken, ok
}
