package engine

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/binding"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Wazero runs guests in the program's runtime, with its compiler or its interpreter.
type Wazero struct{}

// wazero 1.12 keeps an exnref as a bare address, which Go's collector does not see. A
// guest that waits and then throws one would have the host use freed memory.
var errRethrow = fmt.Errorf("%w: throw_ref, which wazero cannot run safely; use the wasmtime engine", wasm.ErrUnsupported)

// ErrRuntimeClosed stands for wazero's error, which has no type.
var ErrRuntimeClosed = errors.New("the runtime is closed")

// Compile implements [Engine].
func (Wazero) Compile(ctx context.Context, p Program) (Code, error) {
	if p.Linked.Rethrows {
		return nil, &Refusal{errRethrow}
	}
	compiled, err := compile(ctx, p.Runtime, p.Linked.Binary)
	if err == nil {
		return &wazeroCode{compiled, p.Runtime, p.MaxStack}, nil
	}
	if strings.HasPrefix(err.Error(), "runtime closed") {
		return nil, ErrRuntimeClosed
	}
	// Indices in the error make sense only if they are the original's.
	original, originalErr := compile(ctx, p.Runtime, p.Original)
	if originalErr == nil {
		originalErr = errors.Join(err, original.Close(ctx))
	}
	return nil, &Refusal{originalErr}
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

type wazeroCode struct {
	wazero.CompiledModule
	runtime  wazero.Runtime
	maxStack uint64
}

func (c *wazeroCode) Instantiate(ctx context.Context, config wazero.ModuleConfig, imports Imports) (Machine, error) {
	m := &wazeroMachine{maxStack: c.maxStack}
	var err error
	if m.module, err = Instantiate(ctx, c.runtime, c.CompiledModule, config, imports, &m.memory); err != nil {
		if text := err.Error(); strings.HasPrefix(text, "data[") || strings.HasPrefix(text, "import ") || strings.Contains(text, "not exported") {
			err = &Refusal{err}
		}
		return nil, errors.Join(err, m.memory.unmap())
	}
	if m.memory.region != nil {
		m.memory.wasm = m.module.Memory()
	}
	return m, nil
}

// Instantiate makes a wazero module whose memory comes from allocator.
func Instantiate(
	ctx context.Context, runtime wazero.Runtime, compiled wazero.CompiledModule, config wazero.ModuleConfig,
	imports Imports, allocator experimental.MemoryAllocator,
) (module api.Module, err error) {
	defer recoverTo(&err)
	ctx = experimental.WithMemoryAllocator(ctx, allocator)
	ctx = experimental.WithImportResolver(ctx, func(name string) api.Module { return imports[name] })
	return runtime.InstantiateModule(ctx, compiled, config.WithStartFunctions())
}

// Close closes a module, and empties its memory if that is not nil. wazero would go on
// handing out the bytes, which are about to be unmapped.
func Close(ctx context.Context, module api.Module, memory api.Memory) error {
	err := module.Close(ctx)
	if fields := reflect.Indirect(reflect.ValueOf(memory)); fields.Kind() == reflect.Struct {
		for _, name := range []string{"Buffer", "Cap", "Max"} {
			if field := fields.FieldByName(name); field.CanSet() {
				field.SetZero()
			}
		}
		// Compiled code has its own copy of the address and the length.
		if field := reflect.Indirect(reflect.ValueOf(module)).FieldByName("Engine"); field.IsValid() {
			if code, ok := field.Interface().(interface{ MemoryGrown() }); ok {
				code.MemoryGrown()
			}
		}
	}
	return err
}

type wazeroMachine struct {
	module api.Module
	memory memory

	maxStack uint64
	// running has a function for each call in progress. Each has its own stack, which
	// goes with it, so an idle instance keeps none.
	running []api.Function
}

func (m *wazeroMachine) Module() api.Module { return m.module }

func (m *wazeroMachine) Memory() gc.Memory {
	if m.memory.region == nil {
		return nil
	}
	return &m.memory
}

func (m *wazeroMachine) Global(name string) binding.Global {
	return m.module.ExportedGlobal(name).(api.MutableGlobal)
}

func (m *wazeroMachine) Call(ctx context.Context, name string, params []uint64) ([]uint64, error) {
	if m.StackIsFull() {
		return nil, &Failure{Err: StackOverflow}
	}
	f, depth := m.module.ExportedFunction(name), len(m.running)
	m.running = append(m.running, f)
	defer func() { m.running[depth], m.running = nil, m.running[:depth] }()
	results, err := f.Call(ctx, params...)
	return results, fromWazero(err)
}

func (m *wazeroMachine) StackIsFull() bool {
	var bytes uint64
	for _, f := range m.running {
		bytes += stackBytes(f)
	}
	return bytes > m.maxStack
}

// stackBytes returns the memory that a running function's stack takes, with the copy
// that the compiler keeps for each try_table. wazero's own limit counts only the one
// stack, or in the interpreter only frames, and it has no way to ask. If a later
// version renames these fields, its own limit is the only one, and a test fails.
func stackBytes(f api.Function) uint64 {
	call := reflect.Indirect(reflect.ValueOf(f))
	if call.Kind() != reflect.Struct {
		return 0
	}
	stack, copies := call.FieldByName("stack"), call.FieldByName("tryHandlers")
	if stack.Kind() != reflect.Slice {
		return 0
	}
	bytes := uint64(stack.Cap()) * uint64(stack.Type().Elem().Size())
	if copies.Kind() == reflect.Slice {
		bytes += bytes * uint64(copies.Len())
	}
	return bytes
}

func (m *wazeroMachine) Close(ctx context.Context) error {
	return errors.Join(Close(ctx, m.module, m.memory.wasm), m.memory.unmap())
}
