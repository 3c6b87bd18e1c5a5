package link

import "github.com/wasmgc/wasmgc/internal/wasm"

// On amd64, wazero 1.12 turns a uint64 of 2^63 or more into the wrong float when it is short of registers: it
// spills a temporary before shifting it. So the linker does the same steps with instructions that it gets right.

func isUnsignedConversion(op wasm.Opcode) bool {
	return op == wasm.F32ConvertI64U || op == wasm.F64ConvertI64U
}

// convertUnsigned halves a large number, keeping its last bit so that it rounds the same way, and doubles the result.
func (e *emitter) convertUnsigned(op wasm.Opcode) {
	t, signed, add := wasm.F64, wasm.F64ConvertI64S, wasm.F64Add
	if op == wasm.F32ConvertI64U {
		t, signed, add = wasm.F32, wasm.F32ConvertI64S, wasm.F32Add
	}
	n, half := e.temporary(wasm.I64, 0), e.temporary(t, 0)
	e.Tee(n).I64(0).Op(wasm.I64GeS).Open(wasm.If, t).Get(n).Op(signed, wasm.Else)
	e.Get(n).I64(1).Op(wasm.I64ShrU).Get(n).I64(1).Op(wasm.I64And, wasm.I64Or, signed).Tee(half).Get(half).Op(add).End()
}
