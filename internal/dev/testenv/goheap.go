package testenv

import (
	"runtime/debug"

	"github.com/wasmgc/wasmgc/internal/run/reserve"
)

// RoomToCompile is for the TestMain of a package whose tests mostly compile. Go then collects seldom, and takes few page faults.
func RoomToCompile() {
	const room = 256 << 20
	debug.SetGCPercent(-1)
	reserve.HugeGoPages(2 * room)
	ballast = make([]byte, room/2)
	debug.SetGCPercent(150)
}

// ballast counts as live, but is never touched.
var ballast []byte //nolint:unused // it is only kept
