package cli_test

import (
	"github.com/wasmgc/wasmgc/cmd/wasmgc/cli"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/gc/collectors/semispace"
)

// hybrid shades both what a store writes and what it overwrites.
type hybrid struct{}

func (hybrid) Apply(m *gc.Marker, w gc.Write) {
	m.Shade(w.Old)
	m.Shade(w.New)
}

// fivefold trades memory for fewer collections.
type fivefold struct{}

func (fivefold) Budget(c gc.Census) uint64 { return max(4*c.Live, 16<<20) }

// This is the main of a program, mygc, which can then be run as:
//
//	mygc run --collector mine --sizer fivefold splay
//	mygc compare -c default -c mine -c '--barrier hybrid' splay
//	mygc explore --barrier hybrid
func Example() {
	mine := *semispace.Plan // in place of a plan of your own
	mine.Name = "mine"
	cli.Main(
		cli.Collector(&mine),
		cli.Barrier("hybrid", "shades the old value and the new", func() gc.Barrier { return hybrid{} }),
		cli.Sizer("fivefold", "lets the heap grow to five times the live size", func() gc.Sizer { return fivefold{} }),
	)
}
