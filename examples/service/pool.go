package main

import (
	"context"
	"errors"
	"expvar"
	"hash/maphash"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
)

var metrics = expvar.NewMap("guests")

// record is the event hook of every instance.
func record(_ *host.Instance, e gc.Event) {
	metrics.Add(e.Kind.String()+"_count", 1)
	metrics.Add(e.Kind.String()+"_ns", e.Duration.Nanoseconds())
}

// A pool has a fixed number of guests. A key always leads to the same one, so what a
// guest remembers is there for the next request with that key.
type pool struct {
	module *host.Module
	seed   maphash.Seed
	// A seat holds its instance, or nil, while no request does.
	seats []chan *host.Instance
}

func newPool(module *host.Module, size int) *pool {
	p := &pool{module: module, seed: maphash.MakeSeed()}
	for range size {
		seat := make(chan *host.Instance, 1)
		seat <- nil
		p.seats = append(p.seats, seat)
	}
	return p
}

// call waits for the guest of a key, and calls it.
func (p *pool) call(ctx context.Context, key, function string, args ...any) (results []uint64, err error) {
	seat := p.seats[maphash.String(p.seed, key)%uint64(len(p.seats))]
	var instance *host.Instance
	select {
	case instance = <-seat:
		defer func() { seat <- instance }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	if instance == nil {
		if instance, err = p.module.Instantiate(ctx, nil); err != nil {
			return nil, err
		}
		metrics.Add("started", 1)
	}
	before := instance.Stats().AllocatedBytes
	results, err = instance.CallWith(ctx, function, args...)
	metrics.Add("calls", 1)
	metrics.Add("allocated_bytes", int64(instance.Stats().AllocatedBytes-before))

	// A guest that was stopped may have been in the middle of changing its map. One that
	// never started, as the deadline had passed, keeps its state.
	if _, stopped := errors.AsType[*host.CallError](err); stopped || instance.Err() != nil {
		metrics.Add("replaced", 1)
		err, instance = errors.Join(err, instance.Close(ctx)), nil
	}
	return results, err
}
