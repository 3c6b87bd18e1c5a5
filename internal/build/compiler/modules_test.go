package compiler_test

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

func TestOtherPeoplesModulesBehaveAsWithGoRun(t *testing.T) {
	const examples = "../../../examples/modules"
	if messages, err := exec.Command("go", "-C", examples, "mod", "download").CombinedOutput(); err != nil {
		testenv.Missing(t, "the modules cannot be downloaded: "+string(messages))
	}
	sources, _ := filepath.Glob(examples + "/*/*.go")
	if len(sources) < 8 {
		t.Fatalf("found only %v", sources)
	}
	byName := map[string]string{}
	for _, source := range sources {
		byName[filepath.Base(filepath.Dir(source))] = source
	}
	for name, source := range testenv.Sample(t, 4, byName) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			binary, err := compiler.Path(filepath.Dir(source))
			if err != nil {
				t.Fatal(err)
			}
			compare(t, "under stress", run(binary, host.Config{Heap: gc.Config{Stress: true, Verify: true}}, "", "2"), native(t, source, "", "2"))
		})
	}
}
