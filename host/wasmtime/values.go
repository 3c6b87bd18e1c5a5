//go:build cgo

package wasmtime

import (
	"github.com/bytecodealliance/wasmtime-go/v48"
	"github.com/tetratelabs/wazero/api"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Only numbers cross between the engines. wazero encodes each in a uint64.

var kinds = map[wasm.ValType]wasmtime.ValKind{
	wasm.I32: wasmtime.KindI32, wasm.I64: wasmtime.KindI64, wasm.F32: wasmtime.KindF32, wasm.F64: wasmtime.KindF64,
}

func valTypes(types []wasm.ValType) (list []*wasmtime.ValType) {
	for _, t := range types {
		list = append(list, wasmtime.NewValType(kinds[t]))
	}
	return list
}

func decode(t wasm.ValType, word uint64) wasmtime.Val {
	switch t {
	case wasm.I32:
		return wasmtime.ValI32(api.DecodeI32(word))
	case wasm.F32:
		return wasmtime.ValF32(api.DecodeF32(word))
	case wasm.F64:
		return wasmtime.ValF64(api.DecodeF64(word))
	}
	return wasmtime.ValI64(int64(word))
}

// encode takes what [wasmtime.Val.Get] returns.
func encode(number any) uint64 {
	switch n := number.(type) {
	case int32:
		return api.EncodeI32(n)
	case float32:
		return api.EncodeF32(n)
	case float64:
		return api.EncodeF64(n)
	}
	return uint64(number.(int64))
}
