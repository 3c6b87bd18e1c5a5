//go:build cgo

package wasmtime

import (
	"testing"

	"github.com/tetratelabs/wazero"
)

func TestSystemClocksAreRecognised(t *testing.T) {
	half := wazero.NewModuleConfig().WithSysWalltime()
	if hasSystemClocks(wazero.NewModuleConfig()) || hasSystemClocks(half) || !hasSystemClocks(half.WithSysNanotime().WithArgs("a")) {
		t.Fatal("hasSystemClocks no longer understands wazero's ModuleConfig")
	}
}
