package host

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/binding"
	"github.com/wasmgc/wasmgc/internal/link"
)

// ErrClosed is wrapped by the error of a call that Close ended or came before.
var ErrClosed = errors.New("the instance is closed")

// Instance is a running guest and its heap. It runs one call at a time. Stats
// and Close may be called from any goroutine.
type Instance struct {
	module api.Module
	memory *memory
	guest  *binding.Guest

	mu     sync.Mutex
	closed bool
	// interrupt ends the call in progress, and is nil if there is none.
	interrupt context.CancelCauseFunc
}

// Stats describes what an instance has done so far.
type Stats struct {
	gc.Stats
	// HostCalls counts the guest's calls into the collector, polls included.
	HostCalls uint64
}

// Instantiate makes an instance, and runs the guest's start function and then
// its "_initialize" export, if it has them. It does not run "_start".
//
// config sets the arguments, streams and everything else that WASI offers. Its
// start functions are ignored.
func (m *Module) Instantiate(ctx context.Context, config wazero.ModuleConfig) (*Instance, error) {
	if err := m.checkImports(); err != nil {
		return nil, err
	}
	in := &Instance{memory: &memory{}}
	if err := m.instantiate(ctx, config, in); err != nil {
		return nil, errors.Join(err, in.release(ctx))
	}
	for _, name := range []string{link.StartExport, "_initialize"} {
		if in.module.ExportedFunction(name) == nil {
			continue
		}
		if _, err := in.Call(ctx, name); err != nil {
			return nil, errors.Join(err, in.Close(ctx))
		}
	}
	return in, nil
}

func (m *Module) instantiate(ctx context.Context, config wazero.ModuleConfig, in *Instance) (err error) {
	defer recoverTo(&err)
	ctx = experimental.WithMemoryAllocator(ctx, in.memory)
	ctx = experimental.WithImportResolver(ctx, func(name string) api.Module { return m.provided[name] })
	module, err := m.runtime.InstantiateModule(ctx, m.compiled, config.WithStartFunctions())
	if err != nil {
		return err
	}
	in.module = module
	var heap *gc.Heap
	if m.linked.UsesHeap {
		in.memory.wasm = module.Memory()
		if heap, err = gc.NewHeap(in.memory, m.config.Heap); err != nil {
			return err
		}
	}
	in.guest = binding.New(m.linked, heap, func(name string) binding.Global {
		return module.ExportedGlobal(name).(api.MutableGlobal)
	})
	return nil
}

// Call runs an exported function; for a command that is "_start". Parameters
// and results are encoded as for [api.Function].
//
// The guest is stopped when ctx ends, and the error then wraps its cause. If
// the guest exits through WASI, even with status 0, the error is wazero's
// *sys.ExitError. Any other error names the guest functions that were running.
func (in *Instance) Call(ctx context.Context, name string, params ...uint64) (results []uint64, err error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	ctx, interrupt := context.WithCancelCause(ctx)
	defer interrupt(nil)
	if err := in.beginCall(interrupt); err != nil {
		return nil, err
	}
	defer func() {
		if closeErr := in.endCall(ctx); err == nil {
			err = closeErr
		}
	}()
	f := in.module.ExportedFunction(name)
	if f == nil {
		return nil, fmt.Errorf("the module exports no function %q", name)
	}
	err = in.guest.Run(func() (err error) {
		results, err = f.Call(context.WithValue(ctx, instanceKey{}, in), params...)
		return describeTrap(err)
	})
	return results, err
}

func (in *Instance) beginCall(interrupt context.CancelCauseFunc) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	switch {
	case in.closed:
		return ErrClosed
	case in.interrupt != nil:
		return errors.New("the instance is already running a call")
	case in.module.IsClosed():
		return fmt.Errorf("%w: the guest has exited, or its runtime was closed", ErrClosed)
	}
	in.interrupt = interrupt
	return nil
}

func (in *Instance) endCall(ctx context.Context) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.interrupt = nil; in.closed {
		return in.release(ctx)
	}
	return nil
}

// Stats returns the statistics so far. It still works after Close.
func (in *Instance) Stats() Stats {
	heap, hostCalls := in.guest.Stats()
	return Stats{heap, hostCalls}
}

// Close frees the instance's memory; closing the runtime does not. If a call is
// in progress, Close stops it, and the memory is freed as that call returns.
func (in *Instance) Close(ctx context.Context) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.closed {
		return nil
	}
	in.closed = true
	if in.interrupt != nil {
		in.interrupt(ErrClosed)
		return nil
	}
	return in.release(ctx)
}

// release stops the marker before it unmaps what the marker reads.
func (in *Instance) release(ctx context.Context) (err error) {
	if in.guest != nil {
		in.guest.Close()
	}
	if in.module != nil {
		err = in.module.Close(ctx)
	}
	return errors.Join(err, in.memory.unmap())
}

type instanceKey struct{}

// A hostFunc is one import, shared by all the instances of a module.
type hostFunc struct{ *binding.Func }

// Call implements [api.GoModuleFunction]. A panic is how wazero lets a host
// function end the guest; it comes back as the error of the guest's call.
func (f hostFunc) Call(ctx context.Context, caller api.Module, stack []uint64) {
	in, _ := ctx.Value(instanceKey{}).(*Instance)
	if in == nil || in.module != caller {
		panic(errors.New("a wasmgc guest must be called through Instance.Call"))
	}
	if err := in.guest.Call(ctx, f.Func, stack); err != nil {
		panic(err)
	}
}
