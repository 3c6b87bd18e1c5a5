package gc

import (
	"math/rand/v2"
	"testing"
)

// BenchmarkMark measures the marker alone, on a million objects.
func BenchmarkMark(b *testing.B) {
	const objects = 1 << 20
	for _, shape := range []struct {
		name  string
		build func(r *rig)
	}{
		{"tree", func(r *rig) { r.root(r.tree(19)) }},
		{"list", func(r *rig) { r.list(objects) }},
		{"scattered", func(r *rig) {
			array := r.refs(objects)
			r.root(array)
			for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(objects) {
				r.set(array, uint32(i), r.refs(12))
			}
		}},
	} {
		b.Run(shape.name, func(b *testing.B) {
			r := newRig(b, 256<<20, Config{})
			shape.build(r)
			for b.Loop() {
				r.collect()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/objects, "ns/object")
		})
	}
}
