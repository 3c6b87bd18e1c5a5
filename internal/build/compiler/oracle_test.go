package compiler_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/host/wasmtime"
	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/dev/rig"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
	"github.com/wasmgc/wasmgc/internal/dev/testenv/sound"
)

// native builds a program with the go command and runs it.
func native(t *testing.T, path, stdin string, args ...string) outcome {
	program := filepath.Join(t.TempDir(), "program.exe")
	if messages, err := exec.Command("go", "-C", filepath.Dir(path), "build", "-ldflags=-s -w", "-o", program, "./"+filepath.Base(path)).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, messages)
	}
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{stdout: stdout.String(), stderr: stderr.String(), status: cmd.ProcessState.ExitCode()}
}

func compare(t *testing.T, how string, got, want outcome) {
	t.Helper()
	if got.status != want.status || got.stderr != want.stderr {
		t.Errorf("%s: status %d and stderr %q, want %d and %q", how, got.status, got.stderr, want.status, want.stderr)
	}
	gotLines, wantLines := strings.Split(got.stdout, "\n"), strings.Split(want.stdout, "\n")
	if len(gotLines) != len(wantLines) {
		t.Errorf("%s: %d lines, want %d", how, len(gotLines), len(wantLines))
	}
	for i, shown := 0, 0; i < min(len(gotLines), len(wantLines)) && shown < 5; i++ {
		if gotLines[i] != wantLines[i] {
			t.Errorf("%s: line %d\ngot  %s\nwant %s", how, i+1, gotLines[i], wantLines[i])
			shown++
		}
	}
}

func TestProgramsBehaveAsWithGoRun(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.go")
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			stdin, _ := os.ReadFile(strings.TrimSuffix(path, ".go") + ".stdin")
			binary, err := compiler.Path(path)
			if err != nil {
				t.Fatal(err)
			}
			want := native(t, path, string(stdin))
			compare(t, "under stress", run(binary, host.Config{Heap: gc.Config{Stress: true, Verify: true}}, string(stdin)), want)
			if strings.Contains(path, "pipelines") {
				for how, heap := range testenv.Sample(t, 4, sound.WithReadBarrier()) {
					compare(t, how, run(binary, host.Config{Heap: heap}, ""), want)
				}
			}
			// The mover runs no finalizers, and has room for few goroutines.
			if slices.Contains([]string{"finalizers.go", "goroutines.go", "pipelines.go"}, filepath.Base(path)) {
				compare(t, "under brooks", run(binary, host.Config{Heap: gc.Config{Defrag: gc.DefragBrooks, Stress: true, Verify: true}}, string(stdin)), want)
			} else if !t.Failed() {
				compare(t, "with moving objects", runMoving(binary, string(stdin)), want)
			}
			for how, heap := range testenv.Sample(t, 4, sound.Classics(true)) {
				heap.Stress, heap.Sizer = false, rig.FixedBudget(64<<10)
				compare(t, how, run(binary, host.Config{Heap: heap}, string(stdin)), want)
			}
			if hasFibers(t, binary) { // wasmtime has none
				return
			}
			testenv.NeedCgo(t)
			compare(t, "on wasmtime", run(binary, host.Config{Engine: wasmtime.Engine()}, string(stdin)), want)
		})
	}
}

func TestBuiltInGuestsBehaveAsWithGoRun(t *testing.T) {
	sizes := map[string]string{"binarytrees": "10", "gcbench": "8", "splay": "400", "window": "300", "lru": "20000", "graph": "20000", "interp": "2", "readwrite": "3:2 100000"}
	paths, _ := filepath.Glob("../../../guests/*/*.go")
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".go")
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			binary, err := guests.Binary(name)
			if err != nil {
				t.Fatal(err)
			}
			args := strings.Fields(sizes[name])
			want := native(t, path, "", args...)
			outcomes := map[string]outcome{
				"as it is":            run(binary, host.Config{Heap: gc.Config{MaxHeap: 2 << 20}}, "", args...),
				"with moving objects": runMoving(binary, "", args...),
			}
			for how, heap := range testenv.Sample(t, 8, sound.WithReadBarrier()) {
				outcomes[how] = run(binary, host.Config{Heap: heap}, "", args...)
			}
			check := func(how string, got outcome) {
				if strings.HasPrefix(got.stderr, "worst stall: ") {
					got.stderr = want.stderr
				}
				compare(t, how, got, want)
			}
			for how, got := range outcomes {
				check(how, got)
			}
			if want.status != 0 || run(binary, host.Config{}, "", "lots").status != 2 {
				t.Error("the size argument is not read as it should be")
			}
			testenv.NeedCgo(t)
			check("on wasmtime", run(binary, host.Config{Engine: wasmtime.Engine(), Heap: gc.Config{Stress: true, Verify: true}}, "", args...))
			for how, heap := range testenv.Sample(t, 4, sound.Classics(true)) {
				check(how+" on wasmtime", run(binary, host.Config{Engine: wasmtime.Engine(), Heap: heap}, "", args...))
			}
		})
	}
}
