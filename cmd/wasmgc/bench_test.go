package main

import (
	"bufio"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/wasmgc/wasmgc/internal/testenv"
)

// This times whole processes. docs/performance.md has the targets.

func BenchmarkSourceToFirstOutput(b *testing.B) {
	for _, source := range []string{"../../guests/interp/interp.go", "../../internal/compiler/testdata/library.go"} {
		b.Run(filepath.Base(source), func(b *testing.B) {
			m := testenv.Medians{}
			for b.Loop() {
				cmd := exec.Command("wasmgc", "run", source)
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
		})
	}
}
