package binding

import (
	"context"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/link"
)

// Func is a function of [abi.Module].
type Func struct {
	abi.Import
	run behaviour
}

// Funcs returns every function that a linked module can import from [abi.Module].
func Funcs() []Func {
	var funcs []Func
	for _, im := range append(abi.Imports(), link.Poll()) {
		funcs = append(funcs, Func{im, behaviours[im.Name]})
	}
	return funcs
}

type behaviour = func(ctx context.Context, m *gc.Mutator, args []uint64) (uint32, error)

func result[T ~uint32](value T, err error) (uint32, error) { return uint32(value), err }

// action adapts a method with one parameter and no result, and query one with a result.
func action[A ~uint32](method func(*gc.Mutator, A) error) behaviour {
	return func(_ context.Context, m *gc.Mutator, a []uint64) (uint32, error) { return 0, method(m, A(a[0])) }
}

func query[A, R ~uint32](method func(*gc.Mutator, A) (R, error)) behaviour {
	return func(_ context.Context, m *gc.Mutator, a []uint64) (uint32, error) { return result(method(m, A(a[0]))) }
}

var behaviours = map[string]behaviour{
	abi.Root:            action((*gc.Mutator).Root),
	abi.Unroot:          action((*gc.Mutator).Unroot),
	abi.Enter:           query((*gc.Mutator).Enter),
	abi.Leave:           action((*gc.Mutator).Leave),
	abi.Hash:            query((*gc.Mutator).Hash),
	abi.Pin:             action((*gc.Mutator).Pin),
	abi.Unpin:           action((*gc.Mutator).Unpin),
	abi.Unprotect:       action((*gc.Mutator).Unprotect),
	abi.WeakKey:         query((*gc.Mutator).WeakKey),
	abi.WeakValue:       query((*gc.Mutator).WeakValue),
	abi.CancelFinalizer: action((*gc.Mutator).CancelFinalizer),
	abi.NextFinalizer:   query((*gc.Mutator).NextFinalizer),

	abi.Alloc: func(ctx context.Context, m *gc.Mutator, a []uint64) (uint32, error) {
		return result(m.Alloc(ctx, gc.LayoutID(a[0]), uint32(a[1])))
	},
	abi.Store: func(_ context.Context, m *gc.Mutator, a []uint64) (uint32, error) {
		return 0, m.Store(gc.Ref(a[0]), uint32(a[1]), gc.Ref(a[2]))
	},
	abi.Layout: func(_ context.Context, m *gc.Mutator, a []uint64) (uint32, error) {
		return result(m.Layout(uint32(a[0]), gc.Addr(a[1]), uint32(a[2]), gc.Addr(a[3]), uint32(a[4])))
	},
	abi.Copy: func(_ context.Context, m *gc.Mutator, a []uint64) (uint32, error) {
		return 0, m.Copy(gc.Ref(a[0]), uint32(a[1]), gc.Ref(a[2]), uint32(a[3]), uint32(a[4]))
	},
	abi.Collect: func(ctx context.Context, m *gc.Mutator, a []uint64) (uint32, error) {
		return 0, m.Collect(ctx, uint32(a[0]))
	},
	abi.Safepoint: func(ctx context.Context, m *gc.Mutator, _ []uint64) (uint32, error) {
		return 0, m.Safepoint(ctx)
	},
	abi.Weak: func(ctx context.Context, m *gc.Mutator, a []uint64) (uint32, error) {
		return result(m.Weak(ctx, gc.Ref(a[0]), gc.Ref(a[1])))
	},
	abi.Finalizer: func(_ context.Context, m *gc.Mutator, a []uint64) (uint32, error) {
		return result(m.Finalizer(gc.Ref(a[0]), gc.Ref(a[1]), uint32(a[2])))
	},
	// Guest.Call does all that a poll is for: it enters Go, looks for
	// cancellation and empties the log.
	link.PollImport: func(context.Context, *gc.Mutator, []uint64) (uint32, error) { return 0, nil },
}
