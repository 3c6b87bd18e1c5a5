package host_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/dev/rig"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// A finish is how a whole run of a guest went.
type finish struct {
	host.Stats
	took   time.Duration
	stdout string
}

func runWhole(b *testing.B, binary []byte, config host.Config, args ...string) finish {
	g, err := tryStart(b, binary, config, args...)
	must(b, err)
	defer g.Close(ctx)
	began := time.Now()
	g.call("_start")
	return finish{g.Stats(), time.Since(began), g.stdout.String()}
}

// BenchmarkTightHeap fails unless each guest finishes in 1.2 times its greatest live size, plus the largest nursery.
func BenchmarkTightHeap(b *testing.B) {
	fragments := check(compiler.Path("testdata/fragments.go"))
	for _, args := range [][]string{
		{"", "cache"}, {"", "scattered"}, {"", "random"}, {"", "buffers"},
		{"binarytrees", "17"}, {"gcbench", "16"}, {"graph", "1000000"}, {"lru", "600000"}, {"splay", "100000"},
	} {
		binary, name := fragments, args[1]
		if args[0] != "" {
			binary, name = check(guests.Binary(args[0])), args[0]
		}
		b.Run(name, func(b *testing.B) { benchmarkTightHeap(b, binary, args...) })
	}
}

func benchmarkTightHeap(b *testing.B, binary []byte, args ...string) {
	// A cycle for each half MiB that is promoted finds that size, or a little less.
	var live uint64
	want := runWhole(b, binary, host.Config{
		Heap:    gc.Config{Mark: gc.MarkStopTheWorld, Sizer: rig.FixedBudget(512 << 10)},
		OnEvent: func(_ *host.Instance, e gc.Event) { live = max(live, e.LiveBytes) },
	}, args...)
	m := testenv.Medians{}
	for b.Loop() {
		free := runWhole(b, binary, host.Config{}, args...)
		tight := runWhole(b, binary, host.Config{Heap: gc.Config{MaxHeap: live*6/5 + 768<<10}}, args...)
		if tight.stdout != want.stdout {
			b.Fatalf("got %q, want %q", tight.stdout, want.stdout)
		}
		m.Add("live-MiB", float64(live)/(1<<20))
		m.Add("tight/free-time", float64(tight.took)/float64(free.took))
		m.Add("compactions", float64(tight.Compactions))
		m.Add("free-peak/live", float64(free.PeakHeapBytes)/float64(live))
	}
	m.Report(b)
}

func BenchmarkEvacuation(b *testing.B) {
	binary, m := check(compiler.Path("testdata/fragments.go")), testenv.Medians{}
	for b.Loop() {
		on := runWhole(b, binary, host.Config{}, "", "scattered")
		off := runWhole(b, binary, host.Config{Heap: gc.Config{Defrag: gc.DefragNone}}, "", "scattered")
		m.Add("evacuated-MiB", float64(on.EvacuatedBytes)/(1<<20))
		m.AddDuration("p99-ms", on.P99Pause)
		m.AddDuration("off-p99-ms", off.P99Pause)
		m.AddDuration("brooks-p99-ms", runWhole(b, binary, host.Config{Heap: gc.Config{Defrag: gc.DefragBrooks}}, "", "scattered").P99Pause)
		m.Add("on/off-time", float64(on.took)/float64(off.took))
		m.Add("on/off-peak", float64(on.PeakHeapBytes)/float64(off.PeakHeapBytes))
	}
	m.Report(b)
}

// BenchmarkResidentAfterADrop has a guest keep one in twenty of 170 MiB of objects, and then make only young garbage.
func BenchmarkResidentAfterADrop(b *testing.B) {
	binary, m := check(compiler.Path("testdata/fragments.go")), testenv.Medians{}
	for b.Loop() {
		for name, mode := range map[string]gc.Defrag{"": gc.DefragAuto, "off-": gc.DefragNone} {
			g, err := tryStart(b, binary, host.Config{Heap: gc.Config{Defrag: mode}})
			must(b, err)
			empty := residentKiB(b)
			g.call("drop", 4<<20, 20)
			m.Add(name+"before-MiB", (residentKiB(b)-empty)/1024)
			g.call("churn", 64<<20)
			m.Add(name+"after-MiB", (residentKiB(b)-empty)/1024)
			m.AddDuration(name+"p99-ms", g.Stats().P99Pause)
			must(b, g.Close(ctx))
		}
	}
	m.Report(b)
}

// withPlainStores returns a guest whose calls of store have no barrier, which is sound only under stw.
func withPlainStores(binary []byte) []byte {
	m := check(wasm.Decode(binary))
	store := slices.IndexFunc(m.Imported(wasm.KindFunc), func(im wasm.Import) bool { return im.Name == abi.Store })
	for i := range m.Funcs {
		f, code := &m.Funcs[i], new(wasm.Code)
		value := uint32(len(m.Types[f.Type].Params))
		for _, l := range f.Locals {
			value += l.Count
		}
		for _, in := range check(wasm.Instructions(nil, f.Body, len(m.Types))) {
			if in.Op == wasm.Call && int(in.Index) == store {
				code.Set(value).Op(wasm.I32Add).Get(value).Access(wasm.I32Store, 0)
			} else {
				code.Instruction(in)
			}
		}
		f.Body, f.Locals = code.Bytes(), append(f.Locals, wasm.Locals{Count: 1, Type: wasm.I32})
	}
	return m.Encode()
}

// BenchmarkBarriers runs the guest readwrite with no barrier, with the write barrier, and with both. It
// reports what each adds to a thousand accesses.
func BenchmarkBarriers(b *testing.B) {
	const accesses = 30_000_000
	binary := check(guests.Binary("readwrite"))
	bare := withPlainStores(binary)
	for _, name := range []string{"wazero/1:1", "wazero/4:1", "wazero/16:1", "wazero/64:1", "wasmtime/1:1", "wasmtime/4:1", "wasmtime/16:1", "wasmtime/64:1"} {
		b.Run(name, func(b *testing.B) {
			var config host.Config
			engine, ratio, _ := strings.Cut(name, "/")
			if engine == "wasmtime" {
				config = onWasmtime(b)
			}
			perThousand := func(binary []byte, heap gc.Config) float64 {
				config.Heap = heap
				return float64(runWhole(b, binary, config, "", ratio, strconv.Itoa(accesses)).took) * 1000 / accesses
			}
			m := testenv.Medians{}
			for b.Loop() {
				none, write := perThousand(bare, gc.Config{Mark: gc.MarkStopTheWorld, Young: gc.YoungNone}), perThousand(binary, gc.Config{})
				m.Add("no-barrier-ns", none)
				m.Add("write-barrier-ns", write-none)
				m.Add("read-barrier-ns", perThousand(binary, gc.Config{Defrag: gc.DefragBrooks})-write)
			}
			m.Report(b)
		})
	}
}
