package host_test

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/testenv"
)

var ctx = context.Background()

//go:embed testdata/workloads.wat
var workloads string

// imports declares the whole ABI, and test.tick, for a module in the text format.
const imports = `
	(import "wasmgc" "alloc" (func $alloc (param i32 i32) (result i32)))
	(import "wasmgc" "store" (func $store (param i32 i32 i32)))
	(import "wasmgc" "root" (func $root (param i32)))
	(import "wasmgc" "unroot" (func $unroot (param i32)))
	(import "wasmgc" "enter" (func $enter (param i32) (result i32)))
	(import "wasmgc" "leave" (func $leave (param i32)))
	(import "wasmgc" "layout" (func $layout (param i32 i32 i32 i32 i32) (result i32)))
	(import "wasmgc" "copy" (func $copy (param i32 i32 i32 i32 i32)))
	(import "wasmgc" "collect" (func $collect (param i32)))
	(import "wasmgc" "safepoint" (func $safepoint))
	(import "test" "tick" (func $tick))`

func guestText(body string) string {
	return "(module" + imports + `(memory (export "memory") 1)` + body + ")"
}

// A guest is an instance that fails the test on any error it did not expect.
type guest struct {
	t testing.TB
	*host.Instance
	stdout bytes.Buffer
	// tick is what the import test.tick does.
	tick func()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRuntime(t testing.TB, config wazero.RuntimeConfig, tick func()) wazero.Runtime {
	runtime := wazero.NewRuntimeWithConfig(ctx, config.WithCoreFeatures(host.Features))
	t.Cleanup(func() { must(t, runtime.Close(ctx)) })
	_, err := runtime.NewHostModuleBuilder("test").NewFunctionBuilder().WithFunc(tick).Export("tick").Instantiate(ctx)
	must(t, err)
	return runtime
}

func tryStart(t testing.TB, engine wazero.RuntimeConfig, binary []byte, config host.Config, args ...string) (*guest, error) {
	g := &guest{t: t, tick: func() {}}
	module, err := host.Compile(ctx, newRuntime(t, engine, func() { g.tick() }), binary, config)
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { must(t, module.Close(ctx)) })
	if g.Instance, err = module.Instantiate(ctx, wazero.NewModuleConfig().WithStdout(&g.stdout).WithArgs(args...)); err != nil {
		return nil, err
	}
	t.Cleanup(func() { must(t, g.Close(ctx)) })
	return g, nil
}

func start(t testing.TB, text string, config host.Config) *guest {
	t.Helper()
	g, err := tryStart(t, wazero.NewRuntimeConfig(), testenv.Assemble(t, text), config)
	must(t, err)
	return g
}

func startBuiltIn(t testing.TB, config host.Config, args ...string) *guest {
	t.Helper()
	binary, err := guests.Binary(args[0])
	must(t, err)
	g, err := tryStart(t, wazero.NewRuntimeConfig(), binary, config, args...)
	must(t, err)
	return g
}

// call returns the function's result, or 0 if it has none.
func (g *guest) call(name string, params ...uint64) uint64 {
	g.t.Helper()
	results, err := g.Call(ctx, name, params...)
	must(g.t, err)
	return append(results, 0)[0]
}

// bothWays runs a test with the fast paths and with the reference behaviour.
func bothWays(t *testing.T, test func(t *testing.T, config host.Config)) {
	t.Run("inline", func(t *testing.T) { test(t, host.Config{}) })
	t.Run("no-inline", func(t *testing.T) { test(t, host.Config{NoInline: true}) })
}

func wantError(t *testing.T, err, kind error, text string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "goroutine") {
		t.Fatalf("got error %v\nwant %v mentioning %q", err, kind, text)
	}
}
