package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"
	"unicode/utf16"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/sys"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/lab/timeline"
)

// peers has what this program runs in a process of its own, when it is given a name and some arguments.
var peers = map[string]func(args []string) error{"assemblyscript": runAssemblyScript, "embedded": runEmbedded}

// runEmbedded runs a module as an embedder would, with the defaults, and reports on its pauses.
func runEmbedded(args []string) error {
	ctx := context.Background()
	var events []gc.Event
	config := host.Config{Heap: gc.Config{OnEvent: func(e gc.Event) { events = append(events, e) }}}
	binary, err := os.ReadFile(args[0])
	if err != nil {
		return err
	}
	module, err := host.Compile(ctx, wazero.NewRuntime(ctx), binary, config)
	if err != nil {
		return err
	}
	instance, err := module.Instantiate(ctx, wazero.NewModuleConfig().WithArgs(args...).WithStdout(os.Stdout).WithStderr(os.Stderr).WithSysNanotime().WithSysWalltime())
	if err != nil {
		return err
	}
	began := time.Now()
	_, err = instance.Call(ctx, "_start")
	if exit, ok := errors.AsType[*sys.ExitError](err); ok && exit.ExitCode() == 0 {
		err = nil
	}
	fmt.Fprintln(os.Stderr, shareLabel, timeline.Utilisation(events, began, time.Since(began), 10*time.Millisecond))
	fmt.Fprintln(os.Stderr, pauseLabel, instance.Stats().MaxPause)
	return err
}

// runAssemblyScript runs a module that has the stock runtime.
func runAssemblyScript(args []string) error {
	ctx := context.Background()
	runtime := wazero.NewRuntime(ctx)
	printLine := func(_ context.Context, m api.Module, text uint32) {
		size, _ := m.Memory().ReadUint32Le(text - 4)
		units := make([]uint16, size/2)
		for i := range units {
			units[i], _ = m.Memory().ReadUint16Le(text + 2*uint32(i))
		}
		fmt.Println(string(utf16.Decode(units)))
	}
	binary, err := os.ReadFile(args[0])
	if err == nil {
		_, err = runtime.NewHostModuleBuilder("env").NewFunctionBuilder().WithFunc(printLine).Export("console.log").
			NewFunctionBuilder().WithFunc(func(_, _, _, _ uint32) { panic("abort") }).Export("abort").Instantiate(ctx)
	}
	if err == nil {
		_, err = runtime.Instantiate(ctx, binary)
	}
	return err
}
