package host

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/run/binding"
	"github.com/wasmgc/wasmgc/internal/run/engine"
)

// ErrNotCopyable means that [Instance.Snapshot] has met something that a child could not have, such as a suspended
// fiber, an owned value or an open file. The text names it. The instance stays usable.
var ErrNotCopyable = fault.ErrNotCopyable

var (
	errInCall         = kindError{errors.New("a snapshot can be taken only between calls, and not by a host function"), ErrBusy}
	errSnapshotClosed = kindError{errors.New("the snapshot is closed"), ErrClosed}
)

// Snapshot is the state of an instance at one moment, from which others can start. It lasts until its own
// Close, whatever becomes of that instance and of its module. It is safe for concurrent use.
type Snapshot struct {
	module *Module
	// nanotime is what the parent's monotonic clock read.
	nanotime int64

	// mu is held for reading while a child is being given the state, which is nil once the snapshot is closed.
	mu    sync.RWMutex
	state *binding.Snapshot
}

// Snapshot copies the instance's memory, globals, tables and heap. It must come between calls. It first calls
// [abi.ForkingExport], if the guest has that, and runs a full collection, unless those are inhibited. The instance stays usable.
func (in *Instance) Snapshot(ctx context.Context) (*Snapshot, error) {
	if in.isInside(ctx) {
		return nil, errInCall
	}
	s := &Snapshot{module: in.module}
	err := in.using(ctx, func(ctx context.Context) (err error) {
		if _, exported := in.module.linked.Exports[abi.ForkingExport]; exported {
			if _, err := in.Call(ctx, abi.ForkingExport); err != nil {
				return err
			}
		}
		if system, ok := engine.SystemOf(in.raw); ok {
			if fd, f, open := system.FirstOpened(); open {
				return fmt.Errorf("%w: it has an open file, %q, as descriptor %d; have the guest close it first", ErrNotCopyable, f.Name, fd)
			}
			s.nanotime = system.Nanotime()
		}
		if s.state, err = in.guest.Snapshot(ctx); err == nil {
			s.module.retain()
		}
		return err
	})
	if err != nil {
		return nil, errors.Join(err, s.Close(ctx))
	}
	return s, nil
}

// Instantiate makes a child: an instance in the snapshot's state, which sees no other's writes. On Linux the
// children share memory until they write it. Neither the start function nor "_initialize" runs
// again, but [abi.ForkedExport] does if the guest has it.
//
// config is as for [Module.Instantiate], and nothing of the parent's carries over. Give it the same folders, since a guest
// remembers their descriptors. Unless it has a source of random numbers, the child gets the system's.
func (s *Snapshot) Instantiate(ctx context.Context, config wazero.ModuleConfig) (*Instance, error) {
	if config == nil {
		config = wazero.NewModuleConfig()
	}
	s.mu.RLock()
	if s.state == nil {
		s.mu.RUnlock()
		return nil, errSnapshotClosed
	}
	s.module.retain()
	s.mu.RUnlock()
	return s.module.instantiate(ctx, engine.ForChild(config, s.nanotime), s.restore, abi.ForkedExport)
}

func (s *Snapshot) restore(ctx context.Context, in *Instance) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.state == nil {
		return errSnapshotClosed
	}
	return in.guest.Restore(ctx, s.state)
}

// Close frees the snapshot. Its children go on, but no more can be made.
func (s *Snapshot) Close(ctx context.Context) error {
	s.mu.Lock()
	state := s.state
	s.state = nil
	s.mu.Unlock()
	if state == nil {
		return nil
	}
	return errors.Join(state.Close(), s.module.dropInstance(ctx))
}

// Inherited returns a child's own handle for the object that a handle of its parent held when the snapshot was
// taken. The child has one for each of those from the start, so it keeps their objects until they are released.
//
// It may be called from any goroutine, and even once the parent has been closed. For nil it returns nil.
func (in *Instance) Inherited(parentHandle *Handle) (*Handle, error) {
	if parentHandle == nil {
		return nil, nil
	}
	if h, err := in.guest.Heap(); err == nil {
		if root := h.Inherited(parentHandle.root); root != nil {
			return &Handle{instance: in, root: root}, nil
		}
	}
	return nil, invalidArgumentf("the handle is not one that this instance's parent held when the snapshot was taken")
}
