package nursery

import (
	"time"

	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

const (
	// MinSize is the least that an adaptive nursery has.
	MinSize = pages.BlockSize
	// The most is usualSize for a target up to usualTarget. That is about what a core's own cache holds, and leaves an idle
	// guest with under 1 MiB resident. For a longer target it is as much more, up to largestSize.
	usualSize, largestSize = 768 << 10, 4 << 20
	usualTarget            = 500 * time.Microsecond
)

func mostFor(target time.Duration) uint64 {
	return uint64(min(usualSize*max(float64(target)/float64(usualTarget), 1), largestSize))
}

// Sizing says when a minor collection is due: when Filled reaches Size.
type Sizing struct {
	Filled, Size uint64
	// target is the pause to adapt Size to, or 0 if that is fixed.
	target time.Duration
}

// NewSizing takes a fixed size, or 0 and the pause to aim for, in a heap of at most limit bytes.
func NewSizing(fixed uint64, target time.Duration, limit uint64) Sizing {
	if fixed == 0 {
		return Sizing{Size: min(mostFor(target)/3, limit/8), target: target}
	}
	return Sizing{Size: min(fixed, limit/8)}
}

// Adapts reports whether the size is not fixed.
func (y *Sizing) Adapts() bool { return y.target != 0 }

// startFilling follows a collection that has left some bytes young. The next is likely to copy
// them all again, so an adaptive nursery leaves room for that.
func (y *Sizing) startFilling(aged uint64) {
	if y.Filled = 0; y.target != 0 {
		y.Filled = min(2*aged, y.Size*3/4)
	}
}

// adapt sizes the nursery after a collection that took the given time on its
// survivors, and that had to read rootWords whatever the size.
func (y *Sizing) adapt(collected uint64, took time.Duration, rootWords, limit uint64) {
	if y.target == 0 {
		return
	}
	// Aim well below the target, since equal collections differ twofold in their cache misses. Shrink
	// at once, and grow slowly: a guest's survival rate can jump.
	fitting := float64(collected) * 0.45 * float64(y.target) / float64(max(took, 1))
	size := min(uint64(fitting), y.Size+y.Size/8, mostFor(y.target))
	// With many roots a smaller nursery would not shorten a pause, only repeat it.
	y.Size = min(max(size, MinSize, 32*rootWords), limit/8)
}
