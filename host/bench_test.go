package host_test

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

// Each benchmark compares two runs made back to back, and reports the median
// of that ratio over its iterations. docs/performance.md has the figures.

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

func BenchmarkPauses(b *testing.B) {
	binary, err := compiler.Path("testdata/pauses.go")
	must(b, err)
	for _, w := range []struct {
		name                 string
		trees, depth, rounds uint64
	}{{"10MiB", 320, 10, 16 << 10}, {"1GiB", 32 << 10, 10, 48 << 10}, {"array", 1_000_000, 0, 10_000_000}} {
		run := func(heap gc.Config) host.Stats {
			g, err := tryStart(b, binary, host.Config{Heap: heap})
			must(b, err)
			g.call("fill", w.trees, w.depth)
			g.call("replace", w.rounds, w.depth)
			must(b, g.Close(ctx))
			return g.Stats()
		}
		b.Run(w.name, func(b *testing.B) {
			m := testenv.Medians{}
			for b.Loop() {
				s, sticky := run(gc.Config{}), run(gc.Config{Young: gc.YoungSticky})
				stw := run(gc.Config{Mark: gc.MarkStopTheWorld, Young: gc.YoungNone})
				m.AddDuration("p99-ms", s.P99Pause)
				m.AddDuration("max-ms", s.MaxPause)
				m.AddDuration("sticky-p99-ms", sticky.P99Pause)
				m.AddDuration("stw-max-ms", stw.MaxPause)
				m.Add("times-shorter", float64(stw.MaxPause)/float64(s.MaxPause))
				m.Add("peak/live", float64(s.PeakHeapBytes)/float64(w.trees*(4+32<<w.depth-16)))
			}
			m.Report(b)
		})
	}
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

// BenchmarkScaling gives the time for each allocation with ten times the work, or ten times as much
// live, over that without.
func BenchmarkScaling(b *testing.B) {
	binary, err := compiler.Path("testdata/pauses.go")
	must(b, err)
	for _, w := range []struct {
		name                 string
		trees, depth, rounds uint64
	}{{"10MiB", 320, 10, 8 << 10}, {"100MiB", 3200, 10, 48 << 10}, {"array", 100_000, 0, 4_000_000}} {
		each := func(trees, rounds uint64) float64 {
			g, err := tryStart(b, binary, host.Config{})
			must(b, err)
			g.call("fill", trees, w.depth)
			start := time.Now()
			g.call("replace", rounds, w.depth)
			took := time.Since(start)
			must(b, g.Close(ctx))
			return float64(took) / float64(rounds)
		}
		b.Run(w.name, func(b *testing.B) {
			m := testenv.Medians{}
			for b.Loop() {
				base := each(w.trees, w.rounds)
				m.Add("10x-live", each(10*w.trees, w.rounds)/base)
				m.Add("10x-work", each(w.trees, 10*w.rounds)/base)
			}
			m.Report(b)
		})
	}
}
