//go:build !cgo

package wasmtime_test

import (
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/host/wasmtime"
)

func TestEngineSaysThatItNeedsCgo(t *testing.T) {
	_, err := host.Compile(t.Context(), wazero.NewRuntime(t.Context()), []byte("\x00asm\x01\x00\x00\x00"), host.Config{Engine: wasmtime.Engine()})
	if err == nil || !strings.Contains(err.Error(), "CGO_ENABLED=1") {
		t.Fatalf("got %v", err)
	}
}
