package toolchain_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/gc/collectors/marksweep"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/host/wasmtime"
	"github.com/wasmgc/wasmgc/internal/build/toolchain"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

// Each program in testdata/libgc asks what libgc promises about one subject.
func TestLibgcPromisesHoldOnEachEngineAndInEachMarkingMode(t *testing.T) {
	sources, _ := filepath.Glob("testdata/libgc/*.c")
	if sources == nil {
		t.Fatal("there are no programs")
	}
	for i, source := range sources {
		t.Run(filepath.Base(source), func(t *testing.T) {
			t.Parallel()
			want := runNative(t, withLibgc(t, source))
			if want.status != 0 || want.stdout == "" {
				t.Fatalf("with libgc it gives %+v", want)
			}
			// On some processors one stray word makes libgc keep many. That is no promise, and we are held to the better result.
			want.stdout = strings.ReplaceAll(want.stdout, "some", "most")
			levels := []string{[]string{"2", "0"}[i%2]}
			if testenv.Long() {
				levels = []string{"0", "2"}
			}
			for _, level := range levels {
				binary, err := toolchain.C(ctx, []string{source}, toolchain.Options{Optimize: level, Flags: []string{"-Wall", "-Wextra", "-Werror"}})
				must(t, err)
				t.Run("O"+level+"/wazero", func(t *testing.T) { inEachMode(t, binary, host.Config{}, want) })
				t.Run("O"+level+"/wasmtime", func(t *testing.T) {
					testenv.NeedCgo(t)
					inEachMode(t, binary, host.Config{Engine: wasmtime.Engine()}, want)
				})
			}
		})
	}
}

func inEachMode(t *testing.T, binary []byte, config host.Config, want outcome) {
	for how, heap := range testenv.Sample(t, 2, map[string]gc.Config{
		"default":        {},
		"concurrent":     {Stress: true, Verify: true, Mark: gc.MarkConcurrent},
		"incremental":    {Stress: true, Verify: true, Mark: gc.MarkIncremental, Young: gc.YoungNone},
		"marksweep":      {Stress: true, Verify: true, Collector: marksweep.Plan},
		"no cards":       {Verify: true},
		"stop the world": {Stress: true, Verify: true, Mark: gc.MarkStopTheWorld},
	}) {
		config.Heap, config.CheckAccess, config.NoCards = heap, heap.Stress, how == "no cards"
		if got, _, err := run(binary, config); got != want || err != nil {
			t.Errorf("%s: status %d; %v\ngot\n%s\nwant\n%s", how, got.status, err, got.stdout, want.stdout)
		}
	}
}
