package nursery

import (
	"testing"
	"time"
)

func TestNurseryFollowsThePauseTarget(t *testing.T) {
	// Each byte takes a nanosecond.
	for target, want := range map[time.Duration]uint64{time.Microsecond: MinSize, 500 * time.Microsecond: 225_000, time.Second: largestSize} {
		y := NewSizing(0, target, 1<<30)
		for range 100 {
			y.adapt(y.Size, time.Duration(y.Size), 0, 1<<30)
		}
		if y.Size < want-1 || y.Size > want {
			t.Errorf("with a target of %v the nursery is %d, want %d", target, y.Size, want)
		}
	}
}
