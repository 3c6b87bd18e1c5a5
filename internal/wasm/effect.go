package wasm

// Effect returns how many operands a numeric, vector or memory instruction takes, and its
// result, which is empty if it has none. Those are the instructions whose type does not
// depend on the module; for all others, known is false.
func (op Opcode) Effect() (operands int, result ValType, known bool) {
	switch op >> 8 {
	case simdPrefix:
		operands, result = vectorEffect(byte(op))
		return operands, result, true
	case atomicPrefix:
		operands, result = atomicEffect(op)
		return operands, result, true
	}
	for _, run := range plainEffects {
		if run.first <= op && op <= run.last {
			return run.operands, run.result, true
		}
	}
	return 0, "", false
}

var plainEffects = []struct {
	first, last Opcode
	operands    int
	result      ValType
}{
	{I32Load, I32Load, 1, I32}, {I64Load, I64Load, 1, I64}, {F32Load, F32Load, 1, F32}, {F64Load, F64Load, 1, F64},
	{I32Load8S, I32Load16U, 1, I32}, {I64Load8S, I64Load32U, 1, I64}, {I32Store, I64Store32, 2, ""},
	{MemorySize, MemorySize, 0, I32}, {MemoryGrow, MemoryGrow, 1, I32},
	{I32Const, I32Const, 0, I32}, {I64Const, I64Const, 0, I64}, {F32Const, F32Const, 0, F32}, {F64Const, F64Const, 0, F64},
	{I32Eqz, I32Eqz, 1, I32}, {I32Eq, I32GeU, 2, I32}, {I64Eqz, I64Eqz, 1, I32}, {I64Eq, F64Ge, 2, I32},
	{I32Clz, I32Popcnt, 1, I32}, {I32Add, I32Rotr, 2, I32}, {I64Clz, I64Popcnt, 1, I64}, {I64Add, I64Rotr, 2, I64},
	{F32Abs, F32Sqrt, 1, F32}, {F32Add, F32Copysign, 2, F32}, {F64Abs, F64Sqrt, 1, F64}, {F64Add, F64Copysign, 2, F64},
	{I32WrapI64, I32TruncF64U, 1, I32}, {I64ExtendI32S, I64TruncF64U, 1, I64},
	{F32ConvertI32S, F32DemoteF64, 1, F32}, {F64ConvertI32S, F64PromoteF32, 1, F64},
	{I32ReinterpretF32, I32ReinterpretF32, 1, I32}, {I64ReinterpretF64, I64ReinterpretF64, 1, I64},
	{F32ReinterpretI32, F32ReinterpretI32, 1, F32}, {F64ReinterpretI64, F64ReinterpretI64, 1, F64},
	{I32Extend8S, I32Extend16S, 1, I32}, {I64Extend8S, I64Extend32S, 1, I64},
	{I32TruncSatF32S, I32TruncSatF64U, 1, I32}, {I64TruncSatF32S, I64TruncSatF64U, 1, I64},
	{MemoryInit, MemoryInit, 3, ""}, {DataDrop, DataDrop, 0, ""}, {MemoryCopy, TableInit, 3, ""}, {ElemDrop, ElemDrop, 0, ""},
	{TableCopy, TableCopy, 3, ""}, {TableGrow, TableGrow, 2, I32}, {TableSize, TableSize, 0, I32}, {TableFill, TableFill, 3, ""},
}

// The atomic accesses come in groups of seven widths: loads, stores, six kinds of
// read-modify-write, and compare-exchange.
const firstAtomicAccess = 0xfe10

var atomicTypes = [7]ValType{I32, I64, I32, I32, I64, I64, I64}

func atomicEffect(op Opcode) (operands int, result ValType) {
	group, t := (op-firstAtomicAccess)/7, atomicTypes[(op-firstAtomicAccess)%7]
	switch {
	case op == AtomicFence:
		return 0, ""
	case op == AtomicNotify:
		return 2, I32
	case op < firstAtomicAccess:
		return 3, I32
	case group == 0:
		return 1, t
	case group == 1:
		return 2, ""
	case group < 8:
		return 2, t
	}
	return 3, t
}

// V128Store is the one vector instruction that needs a name here.
const V128Store Opcode = 0xfd0b

// unaryVectors has the first and last of each run that takes one operand and gives a vector.
var unaryVectors = [][2]byte{
	{0x00, 0x0a}, {0x0f, 0x14}, {0x4d, 0x4d}, {0x5c, 0x62}, {0x67, 0x6a}, {0x74, 0x75}, {0x7a, 0x7a}, {0x7c, 0x81}, {0x87, 0x8a},
	{0x94, 0x94}, {0xa0, 0xa1}, {0xa7, 0xaa}, {0xc0, 0xc1}, {0xc7, 0xca}, {0xe0, 0xe3}, {0xec, 0xef}, {0xf8, 0xff},
}

func vectorEffect(sub byte) (operands int, result ValType) {
	switch sub {
	case 0x0b, 0x58, 0x59, 0x5a, 0x5b: // stores
		return 2, ""
	case 0x0c: // const
		return 0, V128
	case 0x52: // bitselect
		return 3, V128
	case 0x15, 0x16, 0x18, 0x19, 0x1b, 0x53, 0x63, 0x64, 0x83, 0x84, 0xa3, 0xa4, 0xc3, 0xc4: // lanes, tests and masks
		return 1, I32
	case 0x1d:
		return 1, I64
	case 0x1f:
		return 1, F32
	case 0x21:
		return 1, F64
	}
	for _, run := range unaryVectors {
		if run[0] <= sub && sub <= run[1] {
			return 1, V128
		}
	}
	return 2, V128
}

// Stored returns the types of the operands that follow the address, if op is one access that
// may write memory.
func (op Opcode) Stored() []ValType {
	operands, result, _ := op.Effect()
	switch {
	case I32Store <= op && op <= I64Store32:
		return []ValType{[...]ValType{I32, I64, F32, F64, I32, I32, I64, I64, I64}[op-I32Store]}
	case op>>8 == simdPrefix && result == "":
		return []ValType{V128}
	case op>>8 == atomicPrefix && op >= firstAtomicAccess+7:
		t := atomicTypes[(op-firstAtomicAccess)%7]
		return []ValType{t, t}[:operands-1]
	}
	return nil
}

// Width returns the bytes that a plain load or store reads or writes.
func (op Opcode) Width() uint32 {
	return uint32([...]uint8{4, 8, 4, 8, 1, 1, 2, 2, 1, 1, 2, 2, 4, 4, 4, 8, 4, 8, 1, 2, 1, 2, 4}[op-I32Load])
}

// BlockType returns the type of an instruction that opens a block.
func (in Instruction) BlockType(types []FuncType) FuncType {
	r := reader{buf: in.Immediates}
	switch b := r.peek(); {
	case b == emptyBlock:
		return FuncType{}
	case emptyBlock < b && b < 0x80:
		return FuncType{Results: []ValType{r.valType()}}
	}
	return types[r.signed(33)]
}

// Labels returns where a br_table can go, the default last.
func (in Instruction) Labels() []uint32 {
	r := reader{buf: in.Immediates}
	return append(vector(&r, r.u32), r.u32())
}

// GlobalType returns the type of an imported global.
func (im Import) GlobalType() (t ValType, mutable bool) {
	last := len(im.desc) - 1
	return ValType(im.desc[:last]), im.desc[last] == 1
}

// IsShared reports whether an imported memory is shared.
func (im Import) IsShared() bool {
	d := decoder{reader: reader{buf: im.desc}}
	return d.limits().Shared
}
