// Package testenv is what tests and benchmarks share, such as finding the tools
// that a machine may lack.
package testenv

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/wasmgc/wasmgc/internal/build/wat"
)

// Missing skips the test for want of a tool. With WASMGC_REQUIRE_TOOLS set, as
// in CI, it fails the test instead.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("WASMGC_REQUIRE_TOOLS") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Need skips the test unless each program is on the path.
func Need(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Missing(t, program+" is not installed")
		}
	}
}

// Size returns full, or short under -short. The race detector's run uses that,
// as it makes the collector some thirty times slower.
func Size[T any](full, short T) T {
	if testing.Short() {
		return short
	}
	return full
}

// Long reports whether WASMGC_LONG is set. The largest tables of cases are otherwise sampled.
func Long() bool { return os.Getenv("WASMGC_LONG") != "" }

// NeedLong skips the test unless it is.
func NeedLong(t testing.TB) {
	t.Helper()
	if !Long() {
		t.Skip("it is slow; set WASMGC_LONG")
	}
}

// NeedCgo skips the test in a build that lacks wasmtime.
func NeedCgo(t testing.TB) {
	t.Helper()
	Assemble(t, "(module)")
}

// Assemble returns the binary form of a module in the text format.
func Assemble(t testing.TB, text string) []byte {
	t.Helper()
	binary, err := wat.Assemble("test.wat", []byte(text))
	if errors.Is(err, wat.ErrNoAssembler) {
		Missing(t, "wasmtime and the text format need cgo and a C compiler")
	} else if err != nil {
		t.Fatal(err)
	}
	return binary
}

// SeedRapid makes property tests repeatable. Call it from TestMain; the flag
// -rapid.seed=0 still asks for a random seed.
func SeedRapid() {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
}

// NeedWASIClang skips the test unless clang can build a program for WASI.
func NeedWASIClang(t testing.TB) {
	t.Helper()
	if err := tryWASIClang(); err != nil {
		Missing(t, "clang cannot build for WASI, which needs lld, wasi-libc and libclang-rt for wasm32: "+err.Error())
	}
}

var tryWASIClang = sync.OnceValue(func() error {
	clang := exec.Command("clang", "--target=wasm32-wasi", "-x", "c", "-", "-o", os.DevNull)
	clang.Stdin = strings.NewReader("int main(void) {}")
	return clang.Run()
})
