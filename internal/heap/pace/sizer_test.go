package pace_test

import (
	"testing"

	"github.com/wasmgc/wasmgc/internal/heap/pace"
)

func TestOnlyASmallHeapMayTriple(t *testing.T) {
	sizer := pace.Proportional{Least: 1 << 20, Small: 32 << 20}
	for live, want := range map[uint64]uint64{0: 1, 4: 8, 10: 20, 12: 20, 16: 16, 100: 100} {
		if got := sizer.Budget(pace.Census{Live: live << 20, Survived: live << 20}); got != want<<20 {
			t.Errorf("with %d MiB live the budget is %d, want %d MiB", live, got, want)
		}
	}
}
