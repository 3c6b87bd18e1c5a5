// Package host runs guests on wazero, each instance with a heap of its own.
//
// [Compile] links the collector's fast paths into a guest and compiles it.
// [Module.Instantiate] then makes instances, and [Instance.Call] runs them.
package host

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"
	"github.com/tetratelabs/wazero/imports/wasi_snapshot_preview1"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/binding"
	"github.com/wasmgc/wasmgc/internal/link"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Features has every WebAssembly feature that guests can use. Pass it to
// [wazero.RuntimeConfig.WithCoreFeatures] to go beyond wazero's default,
// WebAssembly 2.0.
const Features = api.CoreFeaturesV2 | experimental.CoreFeaturesThreads | experimental.CoreFeaturesTailCall |
	experimental.CoreFeaturesExtendedConst | experimental.CoreFeaturesExceptionHandling |
	experimental.CoreFeaturesTypedFunctionReferences

// Config says how a guest is run. The zero value is the default.
type Config struct {
	// Heap configures the heap of each instance.
	Heap gc.Config
	// NoInline makes every import a real call into Go. That is the reference
	// behaviour, and several times slower.
	NoInline bool
}

// Module is a compiled guest. It is safe for concurrent use.
type Module struct {
	runtime  wazero.Runtime
	config   Config
	linked   *link.Linked
	compiled wazero.CompiledModule

	// provided has the modules that this one supplies to its instances, by
	// import name. They are nameless in the runtime, which stays the caller's.
	provided map[string]api.Module

	closers   []api.Closer
	closeOnce sync.Once
	closeErr  error
}

// Compile checks, links and compiles a guest in the binary format.
//
// The guest may import from any module in runtime. If it imports WASI preview
// 1 and the runtime has no such module, it gets wazero's.
func Compile(ctx context.Context, runtime wazero.Runtime, binary []byte, config Config) (*Module, error) {
	linked, err := link.Link(binary, link.Options{NoInline: config.NoInline})
	if err != nil {
		return nil, invalidModule(err)
	}
	config.Heap.Movable = linked.Movable || !linked.UsesHeap
	if err := config.Heap.Validate(); err != nil {
		return nil, err
	}
	m := &Module{runtime: runtime, config: config, linked: linked, provided: map[string]api.Module{}}
	if m.compiled, err = compile(ctx, runtime, linked.Binary); err != nil {
		// Indices in the error make sense only if they are the original's.
		if original, originalErr := compile(ctx, runtime, binary); originalErr != nil {
			err = originalErr
		} else {
			err = errors.Join(err, original.Close(ctx))
		}
		return nil, invalidModule(err)
	}
	linked.Binary = nil
	m.closers = append(m.closers, m.compiled)
	if err := m.provideImports(ctx); err != nil {
		return nil, errors.Join(err, m.Close(ctx))
	}
	return m, nil
}

func invalidModule(err error) error {
	if errors.Is(err, wasm.ErrUnsupported) {
		return err
	}
	return fmt.Errorf("invalid module: %w", err)
}

func compile(ctx context.Context, runtime wazero.Runtime, binary []byte) (compiled wazero.CompiledModule, err error) {
	defer recoverTo(&err)
	return runtime.CompileModule(ctx, binary)
}

// recoverTo turns a panic in wazero, which a strange module can cause, into an error.
func recoverTo(err *error) {
	switch r := recover().(type) {
	case nil:
	case memoryError:
		*err = r.error
	default:
		*err = fmt.Errorf("wazero could not handle the module: %v", r)
	}
}

func (m *Module) provideImports(ctx context.Context) error {
	builder := m.runtime.NewHostModuleBuilder(abi.Module)
	for _, f := range binding.Funcs() {
		t := link.Signature(f.Import)
		i32s := func(n int) []api.ValueType { return slices.Repeat([]api.ValueType{api.ValueTypeI32}, n) }
		builder.NewFunctionBuilder().WithGoModuleFunction(hostFunc{&f}, i32s(len(t.Params)), i32s(len(t.Results))).Export(f.Name)
	}
	if err := m.provide(ctx, abi.Module, builder.Compile); err != nil {
		return err
	}
	const wasi = abi.WASIModule
	if m.runtime.Module(wasi) == nil && slices.ContainsFunc(m.linked.Imports, func(im wasm.Import) bool { return im.Module == wasi }) {
		return m.provide(ctx, wasi, wasi_snapshot_preview1.NewBuilder(m.runtime).Compile)
	}
	return nil
}

func (m *Module) provide(ctx context.Context, name string, build func(context.Context) (wazero.CompiledModule, error)) error {
	compiled, err := build(ctx)
	if err != nil {
		return err
	}
	m.closers = append(m.closers, compiled)
	module, err := m.runtime.InstantiateModule(ctx, compiled, wazero.NewModuleConfig().WithName(""))
	if err != nil {
		return err
	}
	m.closers = append(m.closers, module)
	m.provided[name] = module
	return nil
}

// checkImports names an import that nothing supplies. wazero would name only
// its module.
func (m *Module) checkImports() error {
	for _, im := range m.linked.Imports {
		from := m.provided[im.Module]
		if from == nil {
			from = m.runtime.Module(im.Module)
		}
		name := im.Module + "." + im.Name
		if from == nil {
			return fmt.Errorf("unknown import %q: there is no module %q", name, im.Module)
		}
		if im.Kind == wasm.KindFunc && from.ExportedFunctionDefinitions()[im.Name] == nil {
			return fmt.Errorf("unknown import %q: that module has no such function", name)
		}
	}
	return nil
}

// Close frees the compiled code. Close the module's instances first.
func (m *Module) Close(ctx context.Context) error {
	m.closeOnce.Do(func() {
		for _, c := range slices.Backward(m.closers) {
			m.closeErr = errors.Join(m.closeErr, c.Close(ctx))
		}
	})
	return m.closeErr
}
