package gc

import (
	"math"
	"math/bits"
)

// A bitmap is a set of small numbers. Ranges include from and exclude to.
type bitmap []uint64

func (b bitmap) len() uint32 { return uint32(len(b)) * 64 }

func (b bitmap) has(i uint32) bool { return b[i/64]>>(i%64)&1 != 0 }

// grown returns b with room for at least n bits.
func (b bitmap) grown(n uint32) bitmap {
	if missing := int(n+63)/64 - len(b); missing > 0 {
		return append(b, make(bitmap, missing)...)
	}
	return b
}

// rangeMask returns the part of a range that falls in the same word as from.
func rangeMask(from, to uint32) uint64 {
	return ^(math.MaxUint64 << (to - from)) << (from % 64)
}

func (b bitmap) set(from, to uint32) {
	for ; from < to; from = from | 63 + 1 {
		b[from/64] |= rangeMask(from, to)
	}
}

func (b bitmap) clear(from, to uint32) {
	for ; from < to; from = from | 63 + 1 {
		b[from/64] &^= rangeMask(from, to)
	}
}

func (b bitmap) count() uint32 {
	n := 0
	for _, word := range b {
		n += bits.OnesCount64(word)
	}
	return uint32(n)
}

// nextSet returns the first set bit in the range, or to if there is none.
func (b bitmap) nextSet(from, to uint32) uint32 { return b.next(from, to, 0) }

// nextClear returns the first clear bit in the range, or to if there is none.
func (b bitmap) nextClear(from, to uint32) uint32 { return b.next(from, to, math.MaxUint64) }

func (b bitmap) next(from, to uint32, invert uint64) uint32 {
	for ; from < to; from = from | 63 + 1 {
		if word := (b[from/64] ^ invert) >> (from % 64); word != 0 {
			return min(from+uint32(bits.TrailingZeros64(word)), to)
		}
	}
	return to
}

// lastSet returns the last set bit below to.
func (b bitmap) lastSet(to uint32) (i uint32, found bool) {
	for ; to > 0; to = (to - 1) &^ 63 {
		if word := b[(to-1)/64] << (63 - (to-1)%64); word != 0 {
			return to - 1 - uint32(bits.LeadingZeros64(word)), true
		}
	}
	return 0, false
}

// runs yields each run of set bits in the range.
func (b bitmap) runs(from, to uint32) func(yield func(start, end uint32) bool) {
	return func(yield func(start, end uint32) bool) {
		for start := b.nextSet(from, to); start < to; {
			end := b.nextClear(start, to)
			if !yield(start, end) {
				return
			}
			start = b.nextSet(end, to)
		}
	}
}
