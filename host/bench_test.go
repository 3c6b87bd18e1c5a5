package host_test

import (
	"context"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
)

// Each benchmark compares two runs made back to back, and reports the median
// of that ratio over its iterations. docs/performance.md has the targets.

type medians map[string][]float64

func (m medians) add(unit string, value float64) { m[unit] = append(m[unit], value) }

func (m medians) report(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	for unit, values := range m {
		slices.Sort(values)
		b.ReportMetric(values[len(values)/2], unit)
	}
}

func ms(d time.Duration) float64 { return d.Seconds() * 1000 }

func BenchmarkInlineAgainstHostCalls(b *testing.B) {
	run := func(config host.Config) (time.Duration, host.Stats) {
		g := startBuiltIn(b, config, "binarytrees", "18")
		begin := time.Now()
		g.call("_start")
		return time.Since(begin), g.Stats()
	}
	m := medians{}
	for b.Loop() {
		inline, stats := run(host.Config{})
		reference, _ := run(host.Config{NoInline: true})
		m.add("inline-ms", ms(inline))
		m.add("times-faster", float64(reference)/float64(inline))
		m.add("calls/100allocs", 100*float64(stats.HostCalls)/float64(stats.AllocatedBytes/16))
	}
	m.report(b)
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
	m := medians{}
	for b.Loop() {
		concurrent, stw := run(gc.MarkConcurrent), run(gc.MarkStopTheWorld)
		m.add("max-ms", ms(concurrent.MaxPause))
		m.add("p99-ms", ms(concurrent.P99Pause))
		m.add("stw-max-ms", ms(stw.MaxPause))
		m.add("times-shorter", float64(stw.MaxPause)/float64(concurrent.MaxPause))
	}
	m.report(b)
}

func BenchmarkGoGCBesideASpinningGuest(b *testing.B) {
	g := start(b, `(module (func (export "spin") (loop (br 0))))`, host.Config{})
	timeGC := func() time.Duration {
		begin := time.Now()
		runtime.GC()
		return time.Since(begin)
	}
	m := medians{}
	for b.Loop() {
		m.add("alone-ms", ms(timeGC()))
		ctx, cancel := context.WithCancel(ctx)
		go func(polls uint64) {
			for g.Stats().HostCalls == polls {
				runtime.Gosched()
			}
			m.add("beside-ms", ms(timeGC()))
			cancel()
		}(g.Stats().HostCalls)
		if _, err := g.Call(ctx, "spin"); ctx.Err() == nil {
			b.Fatal(err)
		}
	}
	m.report(b)
}
