// Command values gives a guest objects that own Go values. The values here are files in
// memory, and each is closed when the collector finds that the guest has dropped it.
package main

import (
	"context"
	_ "embed"
	"fmt"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
)

//go:generate go run ../../cmd/wasmgc build guest/guest.wat -o guest.wasm

//go:embed guest.wasm
var guest []byte

type file struct{ name, content []byte }

func (f *file) close() { fmt.Printf("closed %q, which holds %q\n", f.name, f.content) }

// create returns an object that owns a new file. In a host function, a panic ends the
// guest's call with that error.
func create(ctx context.Context, name, length uint32) uint32 {
	instance := host.Caller(ctx)
	f := &file{name: must(instance.Read(ctx, name, length))}
	object := must(instance.Alloc(ctx, abi.LayoutBytes, 0))
	defer object.Release() // from here on, it lives if the guest keeps it
	check(object.Own(ctx, f, f.close))
	return uint32(object.Ref())
}

// write fails if the guest has made up the object.
func write(ctx context.Context, object, text, length uint32) {
	instance := host.Caller(ctx)
	f := must(instance.Owned(ctx, gc.Ref(object))).(*file)
	f.content = append(f.content, must(instance.Read(ctx, text, length))...)
}

func main() {
	ctx := context.Background()
	runtime := wazero.NewRuntime(ctx)
	defer runtime.Close(ctx)
	must(runtime.NewHostModuleBuilder("files").
		NewFunctionBuilder().WithFunc(create).Export("create").
		NewFunctionBuilder().WithFunc(write).Export("write").
		Instantiate(ctx))

	// At 100 open files the heap is collected, and only then is the guest refused.
	config := host.Config{MaxMemory: 16 << 20, Heap: gc.Config{Limits: gc.Limits{Owned: 100}}}
	instance := must(must(host.Compile(ctx, runtime, guest, config)).Instantiate(ctx, nil))
	must(instance.CallWith(ctx, "save", "note", "buy milk"))

	fmt.Println("collecting")
	check(instance.Collect(ctx))
	fmt.Println("closing the instance")
	check(instance.Close(ctx))
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
