package meter

import (
	"testing"
	"time"
)

func TestPausesThatWaitForTheAllowanceLeaveHalfOfAnyTenMilliseconds(t *testing.T) {
	const tick, window, run = 10 * time.Microsecond, 1000, 10_000
	for _, ticks := range []int{1, 10, 50, 100} {
		var a allowance
		var paused []int // how many ticks have been, before each
		for start, total := time.Now(), 0; len(paused) < run; {
			now := start.Add(time.Duration(len(paused)) * tick)
			if a.leftAt(now) < 0 {
				paused = append(paused, total)
				continue
			}
			a.draw(now, time.Duration(ticks)*tick)
			for range ticks {
				paused, total = append(paused, total), total+1
			}
		}
		for i := range run - window {
			if got := paused[i+window] - paused[i]; got > window/2 || got < window/4 {
				t.Fatalf("pauses of %d ticks took %d of the %d from %d", ticks, got, window, i)
			}
		}
	}
}

func TestALongPauseIsSoonForgiven(t *testing.T) {
	var a allowance
	start := time.Now()
	a.draw(start, time.Minute)
	if end := start.Add(time.Minute); a.leftAt(end.Add(10*time.Millisecond)) >= 0 || a.leftAt(end.Add(12*time.Millisecond)) < 0 {
		t.Fatalf("%v is left", a.left)
	}
}
