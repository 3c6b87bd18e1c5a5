package main

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/wasmgc/wasmgc/internal/testenv"
)

// These time whole processes. docs/performance.md has the targets.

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

// The wasip1 module runs on the same wazero, with no linker and so no polls.
func BenchmarkBinaryTreesAgainstGo(b *testing.B) {
	const source = "../../guests/binarytrees/binarytrees.go"
	dir := b.TempDir()
	native, wasip1, wazero := filepath.Join(dir, "native.exe"), filepath.Join(dir, "wasip1.wasm"), filepath.Join(dir, "wazero.exe")
	timed := func(env []string, args ...string) ([]byte, time.Duration) {
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Env = append(os.Environ(), env...)
		start := time.Now()
		output, err := cmd.CombinedOutput()
		if err != nil {
			b.Fatalf("%v: %v\n%s", args, err, output)
		}
		return output, time.Since(start)
	}
	timed(nil, "go", "build", "-o", native, source)
	timed([]string{"GOOS=wasip1", "GOARCH=wasm"}, "go", "build", "-o", wasip1, source)
	timed(nil, "go", "build", "-o", wazero, "github.com/tetratelabs/wazero/cmd/wazero")
	m := testenv.Medians{}
	for b.Loop() {
		got, ours := timed(nil, "wasmgc", "run", source, "18")
		m.AddDuration("ms", ours)
		for unit, command := range map[string][]string{"native/ours": {native, "18"}, "wasip1/ours": {wazero, "run", wasip1, "18"}} {
			want, theirs := timed(nil, command...)
			if m.Add(unit, float64(theirs)/float64(ours)); !bytes.Equal(got, want) {
				b.Fatalf("got %s\nwant %s", got, want)
			}
		}
	}
	m.Report(b)
}
