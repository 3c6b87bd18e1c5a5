// Command smallest runs a guest that it does not trust.
package main

import (
	"context"
	_ "embed"
	"fmt"
	"log"
	"time"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/host"
)

//go:generate go run ../../cmd/wasmgc build guest/guest.go -o guest.wasm

//go:embed guest.wasm
var guest []byte

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	runtime := wazero.NewRuntime(ctx)
	defer runtime.Close(ctx)

	module := must(host.Compile(ctx, runtime, guest, host.Config{MaxMemory: 16 << 20}))
	instance := must(module.Instantiate(ctx, wazero.NewModuleConfig()))
	text := must(instance.CallWith(ctx, "greet", "world")) // an address and a length
	fmt.Printf("%s\n", must(instance.Read(ctx, uint32(text[0]), uint32(text[1]))))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
