package engine

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

// A probe is a small module, with which the engine is asked what its API does not say.

const wazeroPath = "github.com/tetratelabs/wazero"

// Check reports whether the wazero that this program was built with is one that reach.go and
// failure.go understand. The first call finds out, in runtimes of its own.
var Check = sync.OnceValue(check)

func check() error {
	for _, config := range []wazero.RuntimeConfig{wazero.NewRuntimeConfig(), wazero.NewRuntimeConfigInterpreter()} {
		if err := probe(context.Background(), config); err != nil {
			return Mismatch(wazeroPath, err)
		}
	}
	return nil
}

// Mismatch returns the error for an engine, given by its module's path, that has changed too much.
func Mismatch(path string, cause error) error {
	version := "(version unknown)"
	if info, ok := debug.ReadBuildInfo(); ok {
		if i := slices.IndexFunc(info.Deps, func(m *debug.Module) bool { return m.Path == path }); i >= 0 {
			if version = info.Deps[i].Version; info.Deps[i].Replace != nil {
				version += " (replaced by " + info.Deps[i].Replace.Path + ")"
			}
		}
	}
	return fmt.Errorf("wasmgc cannot run guests safely on %s %s: %w; update wasmgc, or require the version that its go.mod names", path, version, cause)
}

func probe(ctx context.Context, config wazero.RuntimeConfig) (err error) {
	defer recoverTo(&err)
	runtime := wazero.NewRuntimeWithConfig(ctx, config)
	defer runtime.Close(ctx)
	var dive api.Function
	var stack int64
	errBottom := errors.New("the bottom")
	bottom := api.GoFunc(func(context.Context, []uint64) {
		gauge := newGauge(dive)
		stack = gauge.bytes()
		panic(errBottom)
	})
	if _, err := runtime.NewHostModuleBuilder("probe").NewFunctionBuilder().WithGoFunction(bottom, nil, nil).Export("bottom").Instantiate(ctx); err != nil {
		return err
	}
	module, err := runtime.Instantiate(ctx, probeBinary())
	if err != nil {
		return err
	}
	dive = module.ExportedFunction("dive")
	// That outgrows the compiler's first stack. Each of the interpreter's frames takes 4 KiB of Go's.
	depth := int64(1500)
	if !isCompiled(module) {
		depth = 16
	}
	_, err = dive.Call(ctx, uint64(depth))
	failure, _ := errors.AsType[*Failure](fromWazero(err))
	system, hasSystem := SystemOf(module)
	switch {
	case failure == nil || failure.Err != errBottom || !slices.Contains(failure.Stack, "dive"): //nolint:errorlint // it must not be wrapped
		return errors.New("its errors have another form")
	case stack < 8*depth, isCompiled(module) && field(dive, fieldNames.copies).Kind() != reflect.Slice:
		return errors.New("its stacks cannot be measured")
	case !hasSystem:
		return errors.New("a module's clocks cannot be found")
	}
	if f, ok := system.File(1); !ok || f.Stream != "stdout" {
		return errors.New("a module's files cannot be found")
	}
	return probeClosing(ctx, module)
}

func probeClosing(ctx context.Context, module api.Module) error {
	load, memory := module.ExportedFunction("load"), module.Memory()
	if err := Close(ctx, module, memory); err != nil {
		return err
	}
	_, err := load.Call(ctx)
	_, canRead := memory.ReadByte(0)
	_, canGrow := memory.Grow(1)
	switch {
	case canRead || canGrow || !errors.Is(fromWazero(err), Trap("out of bounds memory access")):
		return errors.New("a closed module's memory cannot be taken from it")
	case ExitOf(module) == nil:
		return errors.New("a closed module's exit code cannot be found")
	}
	return nil
}

func probeBinary() []byte {
	const bottom, dive, load = 0, 1, 2
	var diving, loading wasm.Code
	diving.Get(0).Open(wasm.If).Get(0).I32(1).Op(wasm.I32Sub).Call(dive).Op(wasm.Else).Call(bottom).End().End()
	loading.I32(0).Access(wasm.I32Load, 0).End()
	return (&wasm.Module{
		Types:     []wasm.FuncType{{}, {Params: []wasm.ValType{wasm.I32}}, {Results: []wasm.ValType{wasm.I32}}},
		Imports:   []wasm.Import{{Module: "probe", Name: "bottom"}},
		Funcs:     []wasm.Func{{Type: dive, Body: diving.Bytes()}, {Type: load, Body: loading.Bytes()}},
		Memories:  []wasm.Limits{{Min: 1, Max: 2, HasMax: true}},
		Exports:   []wasm.Export{{Name: "dive", Index: dive}, {Name: "load", Index: load}},
		FuncNames: map[uint32]string{dive: "dive"},
	}).Encode()
}

// ClosesOnContextDone reports whether a runtime was made WithCloseOnContextDone.
func ClosesOnContextDone(runtime wazero.Runtime) bool {
	empty := &wasm.Module{Types: []wasm.FuncType{{}}, Funcs: []wasm.Func{{Body: new(wasm.Code).End().Bytes()}}, Exports: []wasm.Export{{Name: "f"}}}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	module, err := runtime.InstantiateWithConfig(ctx, empty.Encode(), wazero.NewModuleConfig().WithName(""))
	if err != nil {
		return false
	}
	defer module.Close(ctx)
	cancel()
	_, err = module.ExportedFunction("f").Call(ctx)
	return err != nil
}
