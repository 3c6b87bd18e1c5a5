package plugin

import (
	"math"

	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/heap/fault"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/world"
)

// A collector that logs uses the default one's in-line barrier, with every hint set. Each store is then logged
// unless its object is in the thread's own buffer, and so newer than the last collection.

func (d *Driver) setHints(hints []byte) {
	for i := 0; d.plan.Logs && i < len(hints); i++ {
		hints[i] = contract.SomeYoung
	}
}

// Filter returns the objects whose stores in-line code need not look at.
func (d *Driver) Filter(t *world.Thread) contract.Filter {
	if d.plan.Logs {
		return contract.Filter{QuietStart: uint32(t.Start), QuietSize: uint32(t.Limit - t.Start)}
	}
	return contract.Filter{QuietSize: math.MaxUint32}
}

// WantsEach reports whether a copy must be recorded a store at a time.
func (d *Driver) WantsEach() bool { return d.plan.Logs }

// Record passes on the stores that were made in the references of protected objects.
func (d *Driver) Record(writes []object.Write) {
	if !d.plan.Logs {
		return
	}
	pool := d.services.Pool
	reference := func(word object.Ref) object.Ref {
		if !pool.InHeap(word) {
			return 0
		}
		return word
	}
	_ = d.guard(func() error { // the next call reports it
		d.writes = d.writes[:0]
		for _, w := range writes {
			if w.Old, w.New = reference(w.Old), reference(w.New); w.Old == w.New || !pool.Owns(object.Addr(w.Slot)) {
				continue
			}
			hdr, ok := pool.Header(w.Object)
			offset := uint32(w.Slot - object.Slot(w.Object))
			switch {
			case !ok || offset%object.WordSize != 0 || offset/object.WordSize >= hdr.Size/object.WordSize:
				return fault.Corruptf("store: %#x + %d is not a word of an object; pass the address that alloc returned, and an offset inside it", w.Object, offset)
			case !hdr.Layout.IsRef(offset/object.WordSize) || pool.Mem.Flags(w.Object)&object.Unprotected != 0:
			case w.Old%object.Align != 0:
				return object.Bad(w.Old)
			case w.New%object.Align != 0:
				return object.Bad(w.New)
			default:
				d.writes = append(d.writes, w)
			}
		}
		if d.services.Meter.BarrierWrites += uint64(len(d.writes)); len(d.writes) > 0 {
			d.collector.Record(d.writes)
		}
		return nil
	})
}
