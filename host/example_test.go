package host_test

import (
	"context"
	"fmt"
	"os"

	"github.com/tetratelabs/wazero"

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
