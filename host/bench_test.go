package host_test

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/testenv"
)

// Each benchmark compares two runs made back to back, and reports the median
// of that ratio over its iterations. docs/performance.md has the targets.

func BenchmarkInlineAgainstHostCalls(b *testing.B) {
	run := func(config host.Config) (time.Duration, host.Stats) {
		g := startBuiltIn(b, config, "binarytrees", "18")
		begin := time.Now()
		g.call("_start")
		return time.Since(begin), g.Stats()
	}
	m := testenv.Medians{}
	for b.Loop() {
		inline, stats := run(host.Config{})
		reference, _ := run(host.Config{NoInline: true})
		m.AddDuration("inline-ms", inline)
		m.Add("times-faster", float64(reference)/float64(inline))
		m.Add("calls/100allocs", 100*float64(stats.HostCalls)/float64(stats.AllocatedBytes/16))
	}
	m.Report(b)
}

// The guest builds a tree of 256 MiB and then drops 1 GiB of small ones.
func BenchmarkPausesWith256MiBLive(b *testing.B) {
	run := func(mark gc.Mark) host.Stats {
		g := start(b, workloads, host.Config{Heap: gc.Config{Mark: mark}})
		g.call("plant", 23)
		g.call("churn", 32<<10)
		must(b, g.Close(ctx))
		return g.Stats()
	}
	m := testenv.Medians{}
	for b.Loop() {
		concurrent, stw := run(gc.MarkConcurrent), run(gc.MarkStopTheWorld)
		m.AddDuration("max-ms", concurrent.MaxPause)
		m.AddDuration("p99-ms", concurrent.P99Pause)
		m.AddDuration("stw-max-ms", stw.MaxPause)
		m.Add("times-shorter", float64(stw.MaxPause)/float64(concurrent.MaxPause))
	}
	m.Report(b)
}

func BenchmarkGoGCBesideASpinningGuest(b *testing.B) {
	g := start(b, `(module (func (export "spin") (loop (br 0))))`, host.Config{})
	timeGC := func() time.Duration {
		begin := time.Now()
		runtime.GC()
		return time.Since(begin)
	}
	m := testenv.Medians{}
	for b.Loop() {
		m.AddDuration("alone-ms", timeGC())
		ctx, cancel := context.WithCancel(ctx)
		go func(polls uint64) {
			for g.Stats().HostCalls == polls {
				runtime.Gosched()
			}
			m.AddDuration("beside-ms", timeGC())
			cancel()
		}(g.Stats().HostCalls)
		if _, err := g.Call(ctx, "spin"); ctx.Err() == nil {
			b.Fatal(err)
		}
	}
	m.Report(b)
}
