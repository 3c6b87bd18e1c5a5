package gc_test

import (
	"context"
	"fmt"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/host"
)

// runShuffle runs a guest that moves references about, and loses objects under a
// barrier that is unsound.
func runShuffle(config gc.Config) (host.Stats, error) {
	ctx := context.Background()
	runtime := wazero.NewRuntime(ctx)
	defer runtime.Close(ctx)
	binary, err := guests.Binary("shuffle")
	if err != nil {
		return host.Stats{}, err
	}
	module, err := host.Compile(ctx, runtime, binary, host.Config{Heap: config})
	if err != nil {
		return host.Stats{}, err
	}
	instance, err := module.Instantiate(ctx, wazero.NewModuleConfig().WithArgs("shuffle", "300000", "2000"))
	if err != nil {
		return host.Stats{}, err
	}
	defer instance.Close(ctx)
	_, err = instance.Call(ctx, "_start")
	return instance.Stats(), err
}

// hybrid shades both the reference that a store removes and the one that it adds.
type hybrid struct{}

func (hybrid) Apply(m *gc.Marker, w gc.Write) {
	m.Shade(w.Old)
	m.Shade(w.New)
}

// whiteOnly shades what is stored in a white object, which is of no use.
type whiteOnly struct{}

func (whiteOnly) Apply(m *gc.Marker, w gc.Write) {
	if m.Colour(w.Object) == gc.White {
		m.Shade(w.New)
	}
}

func ExampleBarrier() {
	for _, barrier := range []gc.Barrier{hybrid{}, whiteOnly{}} {
		_, err := runShuffle(gc.Config{Barrier: barrier, Mark: gc.MarkIncremental, Stress: true, Verify: true})
		fmt.Printf("%T loses objects: %v\n", barrier, err != nil)
	}
	// Output:
	// gc_test.hybrid loses objects: false
	// gc_test.whiteOnly loses objects: true
}

// headroom lets the mature space grow by a percentage of what is live.
type headroom uint64

func (percent headroom) Budget(c gc.Census) uint64 { return c.Live * uint64(percent) / 100 }

func ExampleSizer() {
	tight, err := runShuffle(gc.Config{Sizer: headroom(25), Young: gc.YoungNone, Mark: gc.MarkIncremental})
	if err != nil {
		panic(err)
	}
	roomy, err := runShuffle(gc.Config{Sizer: headroom(800), Young: gc.YoungNone, Mark: gc.MarkIncremental})
	if err != nil {
		panic(err)
	}
	fmt.Println("less memory:", tight.PeakHeapBytes < roomy.PeakHeapBytes)
	fmt.Println("more cycles:", tight.MajorCollections > roomy.MajorCollections)
	// Output:
	// less memory: true
	// more cycles: true
}
