package main

import (
	"bufio"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

// These time whole processes. docs/performance.md has the figures.

const interpSource, jsonSource = "../../guests/interp/interp.go", "testdata/decode.go"

func BenchmarkSourceToFirstOutput(b *testing.B) {
	for _, source := range []string{interpSource, "../../internal/build/compiler/testdata/library.go", jsonSource} {
		b.Run(filepath.Base(source), func(b *testing.B) { timeFirstOutput(b, "--no-cache", source) })
	}
}

func BenchmarkCacheToFirstOutput(b *testing.B) {
	b.Setenv(cacheVariable, b.TempDir())
	for _, source := range []string{interpSource, jsonSource} {
		if messages, err := exec.Command("wasmgc", "run", source, "1").CombinedOutput(); err != nil {
			b.Fatalf("%v\n%s", err, messages)
		}
		b.Run(filepath.Base(source), func(b *testing.B) { timeFirstOutput(b, source) })
	}
}

func timeFirstOutput(b *testing.B, args ...string) {
	m := testenv.Medians{}
	for b.Loop() {
		cmd := exec.Command("wasmgc", append([]string{"run"}, args...)...)
		stdout, _ := cmd.StdoutPipe()
		start := time.Now()
		if err := cmd.Start(); err != nil {
			b.Fatal(err)
		}
		if _, err := bufio.NewReader(stdout).ReadByte(); err != nil {
			b.Fatal(err)
		}
		m.AddDuration("ms", time.Since(start))
		_ = cmd.Process.Kill() // it may have ended by itself
		_ = cmd.Wait()
	}
	m.Report(b)
}
