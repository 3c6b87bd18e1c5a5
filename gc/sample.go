package gc

import (
	"context"
	"math/rand/v2"
)

// For a profile, buffers are cut to random lengths, and the object that needs a new one is a sample.
// So each byte has the same chance, whatever the guest's rhythm. A sample's record follows its
// object as an owned value's does.

// sampleSpan is the longest that a buffer then is.
const sampleSpan = 16 << 10

// Sample is what [Config.Sampler] has said of an object.
type Sample struct {
	Value any
	// Bytes is how much allocation the object stands for.
	Bytes uint64
}

type sampleTable struct {
	ownerTable
	// sampledAt is the allocated total at the last sample.
	sampledAt uint64
}

func sampleBufferLimit() uint32 { return lineSize * (1 + rand.Uint32N(sampleSpan/lineSize)) }

// sample follows an allocation that has needed new space.
func (h *Heap) sample(ctx context.Context, r Ref, bytes uint64) {
	t := &h.samples
	if h.config.Sampler == nil {
		return
	}
	if bytes <= maxSmall {
		bytes, t.sampledAt = max(bytes, h.meter.AllocatedBytes-t.sampledAt), h.meter.AllocatedBytes
	} else {
		t.sampledAt += bytes
	}
	t.dead = nil
	t.add(&owner{object: r, value: &Sample{h.config.Sampler(ctx), bytes}}, h.isYoung(Addr(r)))
}

func (t *sampleTable) of(r Ref) *Sample {
	if o := t.byObject[r]; o != nil {
		return o.value.(*Sample)
	}
	return nil
}
