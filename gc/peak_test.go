package gc

import (
	"math/rand/v2"
	"testing"

	"github.com/wasmgc/wasmgc/abi"
)

// A pattern says in what order a phase's objects die.
type pattern int

const (
	oldestFirst pattern = iota
	atRandom
	// withStragglers is oldestFirst, except that one small object in a thousand stays.
	withStragglers
)

// phases goes through seven object sizes. In each it drops what it has, builds live
// bytes of objects, and replaces them three times over. It returns the peak heap,
// less the nursery, over the live size.
func (r *rig) phases(live uint32, p pattern) float64 {
	slots := live / 32
	table := r.refs(slots)
	r.root(table)
	stragglers, random := r.root(0), rand.New(rand.NewPCG(1, 2))
	for _, size := range []uint32{24, 1000, 56, 20_000, 300, 5000, 24} {
		for i := range slots {
			r.set(table, i, 0)
		}
		count := live / uint32(objectBytes(size))
		for i := range 4 * count {
			object, slot := r.alloc(abi.LayoutRefs, size), i%count
			if p == atRandom && i >= count {
				slot = random.Uint32N(count)
			}
			if r.set(table, slot, object); p == withStragglers && i%1000 == 0 && size < 2000 {
				r.set(object, 0, r.at(stragglers))
				r.mem.store(stragglers, object)
			}
		}
	}
	return float64(r.Stats().PeakHeapBytes-r.young.size) / float64(live+slots*wordSize)
}

// Incremental marking makes this exact.
func TestOneSizeOfObjectReusesTheSpaceOfAnother(t *testing.T) {
	singleGoroutine(t)
	for name, young := range generations {
		r := newRig(t, 64<<20, Config{Young: young, Mark: MarkIncremental, Nursery: minNursery})
		if ratio := r.phases(2<<20, oldestFirst); ratio > 2.5 {
			t.Errorf("%s: the peak is %.2f times the live size", name, ratio)
		}
	}
}

// With no marker, nothing starts a cycle early, and the result is exact.
func TestHolesThatLargeObjectsCannotUseDoNotRaiseThePeak(t *testing.T) {
	const count, size = 128 << 10, lineSize - headerSize
	r, random := newRig(t, 64<<20, Config{Mark: MarkStopTheWorld}), rand.New(rand.NewPCG(1, 2))
	table := r.refs(count)
	r.root(table)
	for i := range uint32(count) {
		r.set(table, i, r.alloc(abi.LayoutBytes, size))
	}
	// Objects that die at random leave half of every block free, and later ones fill that.
	for cycles := r.Stats().MajorCollections; r.Stats().MajorCollections < cycles+3; {
		r.set(table, random.Uint32N(count), r.alloc(abi.LayoutBytes, size))
	}
	for range 1000 {
		r.alloc(abi.LayoutBytes, 20_000)
	}
	if s := r.Stats(); s.PeakHeapBytes > s.LiveBytes*5/2 {
		t.Errorf("the peak is %.2f times the live size", float64(s.PeakHeapBytes)/float64(s.LiveBytes))
	}
}

func BenchmarkPeakHeap(b *testing.B) {
	for name, p := range map[string]pattern{"oldest-first": oldestFirst, "at-random": atRandom, "stragglers": withStragglers} {
		for youngName, young := range generations {
			b.Run(name+"/"+youngName, func(b *testing.B) {
				var worst float64
				for b.Loop() {
					r := newConcurrentRig(b, 256<<20, Config{Young: young, Nursery: 256 << 10})
					worst = max(worst, r.phases(16<<20, p))
					r.Close()
				}
				b.ReportMetric(worst, "peak/live")
			})
		}
	}
}
