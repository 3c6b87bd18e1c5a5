package gc_test

import (
	"context"
	"fmt"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/abi"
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

// memory is 8 MiB of Go's own.
type memory struct{ bytes []byte }

func (m *memory) Bytes() []byte                     { return m.bytes }
func (m *memory) Max() uint64                       { return uint64(cap(m.bytes)) }
func (m *memory) Release(addr gc.Addr, size uint32) { clear(m.bytes[addr:][:size]) }

func (m *memory) Grow(pages uint32) (gc.Addr, bool) {
	start, end := len(m.bytes), len(m.bytes)+int(pages)<<16
	if end > cap(m.bytes) {
		return 0, false
	}
	m.bytes = m.bytes[:end]
	return gc.Addr(start), true
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A heap needs no WebAssembly. Here Go code is the guest.
func ExampleNewHeap() {
	ctx := context.Background()
	heap := must(gc.NewHeap(&memory{make([]byte, 0, 8<<20)}, gc.Config{Movable: true}))
	defer heap.Close()
	m := heap.Mutator()

	holder := must(m.Hold(must(m.Alloc(ctx, abi.LayoutRefs, 4))))
	for range 100_000 {
		latest := must(m.Alloc(ctx, abi.LayoutBytes, 1000))
		if err := m.SetField(holder.Ref(), 0, latest); err != nil {
			panic(err)
		}
	}
	for _, object := range must(heap.Walk(ctx)) {
		fmt.Println(object.Layout, object.Size)
	}
	// Output:
	// refs 4
	// bytes 1000
}
