package link

import "github.com/wasmgc/wasmgc/internal/wasm"

// wazero leaves out a bounds check that an earlier one covers. But at the end of an if that has no else, it
// forgets them all. So each gets an empty one.

// openBlocks says, of each block that is open, whether it is an if that has had no else.
type openBlocks []bool

// addElse comes before each of the guest's instructions.
func (e *emitter) addElse(op wasm.Opcode) {
	switch last := len(e.lacksElse) - 1; {
	case !e.l.forWazero:
	case op.OpensBlock():
		e.lacksElse = append(e.lacksElse, op == wasm.If)
	case last < 0:
	case op == wasm.Else:
		e.lacksElse[last] = false
	case op == wasm.End:
		if e.lacksElse[last] {
			e.Op(wasm.Else)
		}
		e.lacksElse = e.lacksElse[:last]
	}
}

// endIf ends one of the linker's own.
func (e *emitter) endIf() *wasm.Code { return e.Op(wasm.Else).End() }
