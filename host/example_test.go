package host_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/host"
)

func Example() {
	ctx := context.Background()
	runtime := wazero.NewRuntime(ctx)
	defer runtime.Close(ctx)

	binary, err := guests.Binary("hello")
	if err != nil {
		panic(err)
	}
	module, err := host.Compile(ctx, runtime, binary, host.Config{Heap: gc.Config{MaxHeap: 64 << 20}})
	if err != nil {
		panic(err)
	}
	instance, err := module.Instantiate(ctx, wazero.NewModuleConfig().WithStdout(os.Stdout))
	if err != nil {
		panic(err)
	}
	defer instance.Close(ctx)

	if _, err := instance.Call(ctx, "_start"); err != nil {
		panic(err)
	}
	fmt.Println(instance.Stats().LiveBytes, "bytes live")
	// Output:
	// hello
	// 32 bytes live
}

// instantiate starts the guest of examples/service, which counts words.
func instantiate(config host.Config) *host.Instance {
	binary := check(os.ReadFile("../examples/service/guest.wasm"))
	return check(check(host.Compile(ctx, wazero.NewRuntime(ctx), binary, config)).Instantiate(ctx, nil))
}

func ExampleInstance_CallWith() {
	instance := instantiate(host.Config{})
	defer instance.Close(ctx)

	fmt.Println(instance.CallWith(ctx, "count", "to be or not to be"))
	fmt.Println(instance.CallWith(ctx, "count", 1.5))
	// Output:
	// [4] <nil>
	// [] "count" has type (i32, i32) -> (i32), which argument 1, of type float64, does not fit
}

func ExampleInstance_Err() {
	instance := instantiate(host.Config{MaxMemory: 4 << 20})
	defer instance.Close(ctx)

	soon, cancel := context.WithTimeout(ctx, 10*time.Millisecond)
	defer cancel()
	_, err := instance.CallWith(soon, "count", "spin!")
	fmt.Println(errors.Is(err, context.DeadlineExceeded), instance.Err())

	_, err = instance.CallWith(ctx, "count", "panic!")
	fmt.Println(err, "/", instance.Err())
	// Output:
	// true <nil>
	// module closed with exit_code(2) / the instance is closed: the guest has exited, or its runtime was closed
}

func ExampleCallError() {
	instance := instantiate(host.Config{MaxMemory: 4 << 20})
	defer instance.Close(ctx)

	_, err := instance.CallWith(ctx, "count", "hoard!")
	if failed, ok := errors.AsType[*host.CallError](err); ok {
		fmt.Println(errors.Is(failed.Err, gc.ErrOutOfMemory), failed.Stack[len(failed.Stack)-1])
	}
	// Output: true export count
}

func ExampleHandle() {
	instance := instantiate(host.Config{})
	defer instance.Close(ctx)

	// An array of two references, with a string in the second.
	array := check(instance.Alloc(ctx, abi.LayoutRefs, 8))
	defer array.Release()
	text := check(instance.NewBytes(ctx, []byte("kept")))
	fmt.Println(array.Store(ctx, 4, text))
	text.Release()

	before := array.Ref()
	fmt.Println(instance.Collect(ctx), "moved:", array.Ref() != before)
	text = check(array.Load(ctx, 4))
	defer text.Release()
	fmt.Printf("%s\n", check(text.Bytes(ctx)))
	// Output:
	// <nil>
	// <nil> moved: true
	// kept
}

func ExampleHandle_Own() {
	instance := instantiate(host.Config{})
	defer instance.Close(ctx)

	object := check(instance.Alloc(ctx, abi.LayoutBytes, 0))
	fmt.Println(object.Own(ctx, time.January, func() { fmt.Println("released") }))
	fmt.Println(instance.Owned(ctx, object.Ref()))
	object.Release()
	fmt.Println(instance.Collect(ctx))
	// Output:
	// <nil>
	// January <nil>
	// released
	// <nil>
}

func ExampleConfig() {
	instance := instantiate(host.Config{
		MaxMemory: 16 << 20,
		Heap:      gc.Config{Mark: gc.MarkStopTheWorld, Young: gc.YoungNone, Limits: gc.Limits{Handles: 1}},
		OnEvent:   func(_ *host.Instance, e gc.Event) { fmt.Println("event:", e.Kind) },
	})
	defer instance.Close(ctx)

	check(instance.NewBytes(ctx, nil))
	_, err := instance.NewBytes(ctx, nil)
	if limit, ok := errors.AsType[*gc.LimitError](err); ok {
		fmt.Println(limit.Name, limit.Max)
	}
	fmt.Println(instance.Collect(ctx))
	// Output:
	// Handles 1
	// event: major
	// event: pause
	// <nil>
}

func ExampleCaller() {
	runtime := wazero.NewRuntime(ctx)
	defer runtime.Close(ctx)

	// The guest of examples/values calls create as it starts, with the string "log".
	create := func(ctx context.Context, name, length uint32) uint32 {
		instance := host.Caller(ctx)
		object := check(instance.NewBytes(ctx, check(instance.Read(ctx, name, length))))
		defer object.Release()
		fmt.Printf("made an object of %q\n", check(object.Bytes(ctx)))
		return uint32(object.Ref())
	}
	check(runtime.NewHostModuleBuilder("files").
		NewFunctionBuilder().WithFunc(create).Export("create").
		NewFunctionBuilder().WithFunc(func(_, _, _ uint32) {}).Export("write").
		Instantiate(ctx))
	module := check(host.Compile(ctx, runtime, check(os.ReadFile("../examples/values/guest.wasm")), host.Config{}))
	check(module.Instantiate(ctx, nil))
	// Output: made an object of "log"
}
