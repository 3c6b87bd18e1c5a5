package toolchain_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/sys"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/gc/collectors/marksweep"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/host/wasmtime"
	"github.com/wasmgc/wasmgc/internal/build/toolchain"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

var ctx = context.Background()

// An outcome is what a run shows.
type outcome struct {
	stdout string
	status int
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func run(binary []byte, config host.Config, args ...string) (result outcome, stderr string, err error) {
	runtime := wazero.NewRuntimeWithConfig(ctx, wazero.NewRuntimeConfig().WithCoreFeatures(host.Features))
	defer runtime.Close(ctx)
	var out, errOut strings.Builder
	module, err := host.Compile(ctx, runtime, binary, config)
	if err != nil {
		return outcome{}, "", err
	}
	instance, err := module.Instantiate(ctx, wazero.NewModuleConfig().WithStdout(&out).WithStderr(&errOut).WithArgs(append([]string{"guest"}, args...)...).WithSysWalltime())
	if err == nil && instance.Module().ExportedFunction("_start") != nil {
		_, err = instance.Call(ctx, "_start")
	}
	if exit, ok := errors.AsType[*sys.ExitError](err); ok {
		result.status, err = int(exit.ExitCode()), nil
	}
	result.stdout = out.String()
	return result, errOut.String(), err
}

func runNative(t testing.TB, program string, args ...string) outcome {
	cmd := exec.Command(program, args...)
	stdout, err := cmd.Output()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{string(stdout), cmd.ProcessState.ExitCode()}
}

func command(t testing.TB, program string, args ...string) {
	if messages, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, messages)
	}
}

// compare runs a module under several collectors, which must all give what is wanted.
func compare(t *testing.T, binary []byte, want outcome) {
	configs := map[string]host.Config{
		"stress":      {Heap: gc.Config{Stress: true, Verify: true}, CheckAccess: true},
		"incremental": {Heap: gc.Config{Stress: true, Verify: true, Mark: gc.MarkIncremental, Young: gc.YoungNone}},
		"default":     {},
		"marksweep":   {Heap: gc.Config{Stress: true, Verify: true, Collector: marksweep.Plan}},
		"no cards":    {NoCards: true, NoInline: true, Heap: gc.Config{Verify: true}},
	}
	check := func(how string, config host.Config) {
		if got, _, err := run(binary, config); got != want || err != nil || want.stdout == "" {
			t.Fatalf("%s: status %d, want %d; %v\ngot\n%s\nwant\n%s", how, got.status, want.status, err, got.stdout, want.stdout)
		}
	}
	for how, config := range testenv.Sample(t, 2, configs) {
		check(how, config)
	}
	if bytes.Contains(binary, []byte("\x06wasmgc\x05spawn")) {
		return
	}
	testenv.NeedCgo(t)
	check("wasmtime", host.Config{Engine: wasmtime.Engine(), Heap: gc.Config{Verify: true}})
}

func withLibgc(t testing.TB, source string) (program string) {
	testenv.NeedWASIClang(t)
	testenv.Need(t, "gcc")
	if err := exec.Command("gcc", "-E", "-include", "gc/gc.h", "-x", "c", os.DevNull).Run(); err != nil {
		testenv.Missing(t, "libgc-dev is not installed")
	}
	program = filepath.Join(t.TempDir(), "native")
	// To bind a symbol lazily would save every register on the stack, where libgc would find old pointers.
	command(t, "gcc", "-O2", source, "-lgc", "-lm", "-pthread", "-Wl,-z,now", "-o", program)
	return program
}

func TestCProgramsPrintWhatTheyDoWithLibgc(t *testing.T) {
	sources, _ := filepath.Glob("testdata/*.c")
	for _, source := range sources {
		t.Run(filepath.Base(source), func(t *testing.T) {
			t.Parallel()
			want := runNative(t, withLibgc(t, source))
			for _, level := range []string{"0", "2"} {
				t.Run("O"+level, func(t *testing.T) {
					binary, err := toolchain.C(ctx, []string{source}, toolchain.Options{Optimize: level, Flags: []string{"-Wall", "-Wextra", "-Werror", "-lgc"}})
					must(t, err)
					compare(t, binary, want)
				})
			}
		})
	}
}

func TestLargeObjectsDoNotWaitForTheirFinalizers(t *testing.T) {
	testenv.NeedWASIClang(t)
	source := filepath.Join(t.TempDir(), "large.c")
	must(t, os.WriteFile(source, []byte(`#include <gc.h>
		static int done;
		static void count(void *object, void *data) { done++; }
		int main(void) {
			int i;
			for (i = 0; i < 200; i++) GC_REGISTER_FINALIZER(GC_MALLOC_ATOMIC(2 << 20), count, 0, 0, 0);
			return done > 150 ? 7 : 1;
		}`), 0o666))
	// The headers are C89, and gc.c is linked in even if it could be left to the host.
	binary, err := toolchain.C(ctx, []string{source}, toolchain.Options{Flags: []string{"-ansi", "-Wl,--allow-undefined"}})
	must(t, err)
	if got, _, err := run(binary, host.Config{Heap: gc.Config{MaxHeap: 100 << 20}}); got.status != 7 || err != nil {
		t.Fatal(got, err)
	}
}

func TestThreadStoppedInTheRedZoneKeepsItsArray(t *testing.T) {
	testenv.NeedWASIClang(t)
	// With these flags it is built as by someone else, and only once.
	flags := []string{"-matomics", "-Wl,--shared-memory,--max-memory=4294901760,--no-check-features"}
	binary, err := toolchain.C(ctx, []string{"testdata/threads.c"}, toolchain.Options{Flags: flags})
	must(t, err)
	if got, _, err := run(binary, host.Config{Heap: gc.Config{Verify: true}}); !strings.HasSuffix(got.stdout, "19 120\n") || err != nil {
		t.Fatal(got, err)
	}
}

func TestFibersInCHaveStacksOfTheirOwn(t *testing.T) {
	testenv.NeedWASIClang(t)
	source := filepath.Join(t.TempDir(), "fibers.c")
	must(t, os.WriteFile(source, []byte(`#include <stdio.h>
		#include <wasmgc.h>
		static void *count(void *name, void *unused) {
			char line[32];
			for (int i = 0; i < 2; i++) sprintf(line, "%s%d ", (char *)name, i), wasmgc_yield(0), fputs(line, stdout);
			return unused;
		}
		int main(void) {
			void **frame = wasmgc_enter(2);
			frame[0] = wasmgc_fiber(count, "a", 16384), frame[1] = wasmgc_fiber(count, "b", 16384);
			while (wasmgc_fiber_status(frame[1]) != WASMGC_FIBER_FINISHED) wasmgc_resume(frame[0], 0), wasmgc_resume(frame[1], 0);
		}`), 0o666))
	binary, err := toolchain.C(ctx, []string{source}, toolchain.Options{})
	must(t, err)
	if got, _, err := run(binary, host.Config{Heap: gc.Config{Stress: true, Verify: true}}); got.stdout != "a0 b0 a1 b1 " || err != nil {
		t.Fatal(got, err)
	}
	must(t, os.WriteFile(source, []byte(`#include <wasmgc.h>
		_Thread_local int mine;
		int main(void) { return wasmgc_spawn(0, &mine, 0); }`), 0o666))
	if _, err := toolchain.C(ctx, []string{source}, toolchain.Options{}); err == nil || !strings.Contains(err.Error(), "no thread-local variables") {
		t.Fatal(err)
	}
}

// withStockRuntime returns a script that runs a program under Node, as asc's own bindings do.
func withStockRuntime(t testing.TB, source string, flags ...string) (script string) {
	testenv.Need(t, "asc", "node")
	dir := t.TempDir()
	command(t, "asc", append([]string{source, "--bindings", "esm", "--exportStart", "_start", "--outFile", filepath.Join(dir, "stock.wasm")}, flags...)...)
	must(t, os.WriteFile(filepath.Join(dir, "package.json"), []byte(`{"type": "module"}`), 0o666))
	return filepath.Join(dir, "stock.js")
}

func TestAssemblyScriptPrintsWhatItDoesOnItsOwnRuntime(t *testing.T) {
	for name, level := range map[string]string{"arrays.ts": "3", "library.ts": "0"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source := filepath.Join("testdata", name)
			want := runNative(t, "node", withStockRuntime(t, source))
			binary, err := toolchain.AssemblyScript(ctx, source, toolchain.Options{Optimize: level})
			must(t, err)
			compare(t, binary, want)
			if name == "library.ts" {
				if _, stderr, _ := run(binary, host.Config{}); !strings.HasPrefix(stderr, "to the other stream\nabort: the end in testdata/library.ts:") {
					t.Errorf("stderr is %q", stderr)
				}
				return
			}
			_, _, err = run(binary, host.Config{Heap: gc.Config{Stress: true, Verify: true, Barrier: gc.NoBarrier()}})
			if _, lost := errors.AsType[*gc.LostObjectError](err); !lost {
				t.Errorf("without the barrier it gives %v, so it does not test that", err)
			}
		})
	}
}
