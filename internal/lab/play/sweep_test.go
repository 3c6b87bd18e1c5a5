package play

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/wasmgc/wasmgc/internal/dev/testenv"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
)

func TestPagePlotsCollectorsOverHeapSizes(t *testing.T) {
	p := openPage(t)
	p.set("#source", strings.Replace(listProgram, "head, 200", "head, 2000", 1))
	p.set("[name=barrier]", "satb")
	p.press("#panes [value=sweep]", kb.Enter)
	p.press("#heaps", kb.End, ", much", kb.Enter)
	p.shows("#sweep-state", `"much" is no heap`)
	p.set("#heaps", "2x, 4x, 1MiB")
	p.press("#contenders [value=nogc]", " ")
	p.press("#contenders [value='Collector A']", " ")
	p.press("#repeat", kb.ArrowDown, kb.Tab, kb.Enter)
	p.shows("#sweep-state", "Finished")
	for _, text := range []string{"Time against heap size", "CPU time against", "Collector A", "marksweep", "out of memory", "in 1MiB"} {
		p.shows("#plots", text)
	}
	p.fitsEverywhere("sweep")
	p.press("#plots summary", kb.Enter)
	p.until(`$("#plots details").open && $("#plots details svg").checkVisibility()`)

	// The smaller heap comes second, and in that this never ends.
	p.set("#source", "package main\nimport \"runtime\"\nvar p *[99]int\nfunc main() { for range 2000 { p = new([99]int) }; var m runtime.MemStats; for runtime.ReadMemStats(&m); m.NumGC > 0; {} }")
	p.script(`for (const box of document.querySelectorAll("#contenders input")) box.checked = box.value === "stw"`)
	p.set("#heaps", "256KiB, 16MiB")
	p.click("#measure")
	p.shows("#sweep-state", "Run 2 of")
	p.picture("sweeping")
	p.press("#stop-measuring", kb.Enter)
	p.shows("#sweep-state", "Stopped. The plots show what had been measured.")
	p.until(`$("#plots svg") && document.activeElement === $("#measure")`)
}

func TestSweepLeavesOutACollectorThatRefusesTheGuest(t *testing.T) {
	testenv.NeedCgo(t)
	_, text := ask(t, serve(t, DefaultLimits), "sweep", map[string]any{
		"language": "wat", "heaps": "1m", "repeat": 1,
		"source":  `(module (import "wasmgc" "safepoint" (func $f)) (memory (export "memory") 1) (export "_start" (func $g)) (func $g (call $f)))`,
		"configs": []map[string]string{{"name": "semispace", "collector": "semispace"}, {"name": "<b>"}},
	})
	if !strings.Contains(text, `Finished.\nsemispace is left out`) || !strings.Contains(text, `\u0026lt;b`) {
		t.Error(text)
	}
}

func TestAFixedHeapTakesThePlaceOfAPresetsSizer(t *testing.T) {
	s := &server{offered: catalogue.BuiltIn(), limits: DefaultLimits}
	throughput := catalogue.Selection{Collector: "throughput"}
	for heap, keepsSizer := range map[uint64]bool{0: true, 1 << 20: false} {
		if config, err := s.heapConfig(settings{Selection: throughput, Heap: heap}); err != nil || (config.Sizer != nil) != keepsSizer {
			t.Errorf("a heap of %d has the sizer %v and the error %v", heap, config.Sizer, err)
		}
	}
	_, text := ask(t, serve(t, DefaultLimits), "sweep", map[string]any{
		"language": "go", "source": "package main\nfunc main() {}", "heaps": "1m", "repeat": 1,
		"configs": []map[string]string{{"name": "quick", "collector": "throughput"}},
	})
	if !strings.Contains(text, "Finished.") || strings.Contains(text, "left out") {
		t.Error(text)
	}
}

func TestSweepsAreChecked(t *testing.T) {
	server := serve(t, DefaultLimits)
	for want, change := range map[string]map[string]any{
		"1 to 32 collectors":   {"configs": nil},
		"no collector":         {"configs": []map[string]string{{"collector": "quick"}}},
		"1 to 10 runs":         {"repeat": 11},
		"is no heap":           {"heaps": ""},
		"more than 0x":         {"heaps": "0x"},
		"at least 32KiB":       {"heaps": "0k"},
		"limit for a heap":     {"heaps": "257MiB"},
		"give at most 8 heaps": {"heaps": "1x,2x,3x,4x,5x,6x,7x,8x,9x"},
	} {
		request := map[string]any{"heaps": "2x", "repeat": 1, "configs": []any{struct{}{}}}
		maps.Copy(request, change)
		if status, text := ask(t, server, "sweep", request); status != http.StatusBadRequest || !strings.Contains(text, want) {
			t.Errorf("%v: status %d, %s", change, status, text)
		}
	}
}
