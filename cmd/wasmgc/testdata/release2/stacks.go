// A Go guest that reads its own stack. It uses only packages that are wasmgc's own.
package main

import (
	"fmt"
	"runtime"
)

type cell struct{ next *cell }

var kept *cell

func down(depth int) {
	if kept = (&cell{kept}); depth > 0 {
		down(depth - 1)
		return
	}
	for skip := range 3 {
		pc, _, line, ok := runtime.Caller(skip)
		fmt.Println(runtime.FuncForPC(pc).Name(), line, ok)
	}
	fmt.Println(runtime.Stack(make([]byte, 4096), false) > 0)
}

func main() { down(1) }
