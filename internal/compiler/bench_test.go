package compiler_test

import (
	"testing"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/compiler"
	"time"
)

func BenchmarkStages(b *testing.B) {
	for _, p := range []string{"/tmp/bt/h.go", "/tmp/bt/main.go", "testdata/pointers.go", "testdata/library.go"} {
		b.Run(p, func(b *testing.B) {
			var a, c time.Duration
			var n int
			for b.Loop() {
				t := time.Now()
				bin, _ := compiler.Path(p)
				a += time.Since(t)
				t = time.Now()
				rt := wazero.NewRuntime(ctx)
				host.Compile(ctx, rt, bin, host.Config{})
				c += time.Since(t)
				n = len(bin)
				rt.Close(ctx)
			}
			b.ReportMetric(a.Seconds()*1e3/float64(b.N), "front")
			b.ReportMetric(c.Seconds()*1e3/float64(b.N), "wazero")
			b.ReportMetric(float64(n), "bytes")
		})
	}
}
