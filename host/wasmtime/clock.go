//go:build cgo

package wasmtime

import (
	"reflect"

	"github.com/tetratelabs/wazero"
)

// Entering Go takes several times as long as reading a clock. So where wazero's own WASI would
// only pass on the system's time, direct.go answers clock_time_get in C.

// hasSystemClocks reports whether config has WithSysWalltime and WithSysNanotime. wazero has no way
// to ask. If a later version renames the fields, the answer is no, and a test fails.
func hasSystemClocks(config wazero.ModuleConfig) bool {
	clock := func(c wazero.ModuleConfig, name string) uintptr {
		if fields := reflect.Indirect(reflect.ValueOf(c)); fields.Kind() == reflect.Struct {
			if field := fields.FieldByName(name); field.Kind() == reflect.Func {
				return field.Pointer()
			}
		}
		return 0
	}
	system := wazero.NewModuleConfig().WithSysWalltime().WithSysNanotime()
	same := func(name string) bool { return clock(config, name) != 0 && clock(config, name) == clock(system, name) }
	return same("walltime") && same("nanotime")
}
