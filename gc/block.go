package gc

import (
	"math"
	"math/bits"
)

// The heap is made of 32 KiB blocks, and a block of 64-byte lines. Space is
// reclaimed by the line: a line is kept if any live object touches it, and a
// run of free lines is a hole that the mutator fills by bumping a cursor.
//
// Each block has three sets of lines, each with a single writer:
//
//	used    lines that held objects when the cycle began; frozen while marking
//	fresh   lines given to the mutator since then; the marker never looks
//	marked  lines that the marker found live; the mutator never looks
//
// Sweeping, after the marker has stopped, is used = marked | fresh. So the
// allocator and the marker work on the same block with no lock or atomic.

const (
	// When 16-byte objects die at random, the lines of the survivors come to 2.1
	// times their size. With lines twice as long it would be 2.7.
	lineSize      = 64
	blockSize     = 32 << 10
	linesPerBlock = blockSize / lineSize

	// maxSmall is the most bytes, header included, that an object in a hole
	// can take. Larger ones get pages of their own.
	maxSmall = 8 << 10
)

type lineSet [linesPerBlock / 64]uint64

func (s *lineSet) bitmap() bitmap { return s[:] }

// has reports whether the line that contains addr is in the set.
func (s *lineSet) has(addr Addr) bool {
	line := lineOf(addr)
	return s[line/64]>>(line%64)&1 != 0
}

// add adds every line that the bytes touch. They must lie in one block.
func (s *lineSet) add(addr Addr, bytes uint32) {
	s.bitmap().set(lineOf(addr), lineOf(addr+Addr(bytes)-1)+1)
}

// addSmall is add, and quicker for the usual few bytes.
func (s *lineSet) addSmall(addr Addr, bytes uint32) {
	if bytes > lineSize {
		s.add(addr, bytes)
		return
	}
	s.addLine(addr)
	s.addLine(addr + Addr(bytes) - 1)
}

// addInWord is add for the bytes from first to last, whose lines are in one word of the set.
func (s *lineSet) addInWord(first, last Addr) {
	s[lineOf(first)/64] |= 2<<(last/lineSize%64) - 1<<(first/lineSize%64)
}

// addLine adds the line that contains addr.
func (s *lineSet) addLine(addr Addr) {
	line := lineOf(addr)
	s[line/64] |= 1 << (line % 64)
}

// addObject adds the lines that stand for an object: all that a small one
// touches, and the first of a large one.
func (s *lineSet) addObject(r Ref, bytes uint64) {
	if bytes > maxSmall {
		bytes = 1
	}
	s.add(r.start(), uint32(bytes))
}

func lineOf(addr Addr) uint32 { return uint32(addr) % blockSize / lineSize }

// A block is the host's record of 32 KiB of the heap. It either holds small
// objects, or is eight pages that are free or belong to large objects.
type block struct {
	used, marked, fresh lineSet
	// large has, for each page at which a large object starts, its length in
	// pages. The first line of such an object stands for all of it.
	large [pagesPerBlock]uint32
	base  Addr
	// young is nil unless the block has young lines.
	young *youngLines
	// index is nil unless the heap is conservative.
	index *objectIndex
	// If the block is in space.recyclable, this is where.
	filedUnder, filedAt uint32
	small               bool
	// sweptIn is the number of the last sweep that the block has been through.
	sweptIn uint32
}

// A blockTable finds the block of an address. Entries are nil for memory that
// the guest grew for itself. It only grows, so the marker can keep a slice of
// its start.
type blockTable []*block

func (t blockTable) at(addr Addr) *block {
	if i := addr / blockSize; int(i) < len(t) {
		return t[i]
	}
	return nil
}

// fits reports whether an object of the given bytes can start at r, in b.
func (b *block) fits(r Ref, bytes uint64) bool {
	offset := uint64(r % blockSize)
	if bytes > maxSmall {
		return offset%pageSize == headerSize && bytes <= uint64(b.large[offset/pageSize])*pageSize
	}
	return offset%objectAlign == 0 && offset != 0 && offset-headerSize+bytes <= blockSize
}

// holds reports whether addr is in a line that has been given out.
func (b *block) holds(addr Addr) bool {
	return b.used.has(addr) || b.fresh.has(addr) || b.young != nil && b.young.lines.has(addr)
}

// freeWord returns one word of the set of free lines.
func (b *block) freeWord(i uint32) uint64 {
	taken := b.used[i] | b.fresh[i]
	if b.young != nil {
		taken |= b.young.lines[i] | b.young.staying[i]
	}
	return ^taken
}

func (b *block) freeLines() (free lineSet) {
	for i := range free {
		free[i] = b.freeWord(uint32(i))
	}
	return free
}

func (b *block) isEmpty() bool { return b.used == lineSet{} && b.fresh == lineSet{} && b.young == nil }

// hole returns the first hole of at least the given number of lines, from line from on.
func (b *block) hole(from, lines uint32) (start, end Addr, ok bool) {
	for first := b.next(from, 0); first < linesPerBlock; {
		last := b.next(first, math.MaxUint64)
		if last-first >= lines {
			return b.base + Addr(first*lineSize), b.base + Addr(last*lineSize), true
		}
		first = b.next(last, 0)
	}
	return 0, 0, false
}

// next returns the first line, from the given one on, that is free or, if invert is all ones, is not.
func (b *block) next(line uint32, invert uint64) uint32 {
	for ; line < linesPerBlock; line = line | 63 + 1 {
		if word := (b.freeWord(line/64) ^ invert) >> (line % 64); word != 0 {
			return line + uint32(bits.TrailingZeros64(word))
		}
	}
	return linesPerBlock
}

// largestHole returns the length of the largest hole, in lines.
func (b *block) largestHole() (lines uint32) {
	free := b.freeLines()
	for first, last := range free.bitmap().runs(0, linesPerBlock) {
		lines = max(lines, last-first)
	}
	return lines
}
