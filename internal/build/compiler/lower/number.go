package lower

import (
	"go/token"
	"go/types"
	"math"
	"math/bits"

	"golang.org/x/tools/go/ssa"

	"github.com/wasmgc/wasmgc/internal/build/compiler/ir"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

func hasInfo(t types.Type, info types.BasicInfo) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&info != 0
}

func isString(t types.Type) bool { return hasInfo(t, types.IsString) }
func isNumber(t types.Type) bool { return hasInfo(t, types.IsNumeric) }

// An operator has a Wasm instruction for each kind of number. The instructions
// on 64 bits follow those on 32 at a fixed distance.
type operator struct {
	signed, unsigned, float wasm.Opcode
	compares                bool
}

var operators = map[token.Token]operator{
	token.ADD: {wasm.I32Add, wasm.I32Add, wasm.F32Add, false},
	token.SUB: {wasm.I32Sub, wasm.I32Sub, wasm.F32Sub, false},
	token.MUL: {wasm.I32Mul, wasm.I32Mul, wasm.F32Mul, false},
	token.QUO: {wasm.I32DivS, wasm.I32DivU, wasm.F32Div, false},
	token.REM: {signed: wasm.I32RemS, unsigned: wasm.I32RemU},
	token.AND: {signed: wasm.I32And, unsigned: wasm.I32And},
	token.OR:  {signed: wasm.I32Or, unsigned: wasm.I32Or},
	token.XOR: {signed: wasm.I32Xor, unsigned: wasm.I32Xor},
	token.SHL: {signed: wasm.I32Shl, unsigned: wasm.I32Shl},
	token.SHR: {signed: wasm.I32ShrS, unsigned: wasm.I32ShrU},
	token.EQL: {wasm.I32Eq, wasm.I32Eq, wasm.F32Eq, true},
	token.NEQ: {wasm.I32Ne, wasm.I32Ne, wasm.F32Ne, true},
	token.LSS: {wasm.I32LtS, wasm.I32LtU, wasm.F32Lt, true},
	token.LEQ: {wasm.I32LeS, wasm.I32LeU, wasm.F32Le, true},
	token.GTR: {wasm.I32GtS, wasm.I32GtU, wasm.F32Gt, true},
	token.GEQ: {wasm.I32GeS, wasm.I32GeU, wasm.F32Ge, true},
}

func (p part) isFloat() bool { return p.typ == ir.F32 || p.typ == ir.F64 }

// apply applies a Wasm operator to numbers of this kind, with no checks or wrapping.
func (p part) apply(tok token.Token, x, y *ir.Expr) *ir.Expr {
	o, result := operators[tok], p.typ
	op := o.unsigned
	if p.isFloat() {
		op = o.float
	} else if p.signed {
		op = o.signed
	}
	switch {
	case o.compares && p.typ == ir.I64:
		op += wasm.I64Eq - wasm.I32Eq
	case o.compares && p.typ == ir.F64:
		op += wasm.F64Eq - wasm.F32Eq
	case p.typ == ir.I64:
		op += wasm.I64Add - wasm.I32Add
	case p.typ == ir.F64:
		op += wasm.F64Add - wasm.F32Add
	}
	if o.compares {
		result = ir.I32
	}
	return ir.Op(result, op, x, y)
}

// The kinds of number that lowering itself computes with.
var (
	word32   = part{typ: ir.I32, size: 4}
	word64   = part{typ: ir.I64, size: 8}
	signed64 = part{typ: ir.I64, size: 8, signed: true}
)

func (p part) number(n int64) *ir.Expr { return ir.Const(p.typ, uint64(n)) }

// wrap brings the result of an operation on a narrow integer back into range.
func (p part) wrap(x *ir.Expr) *ir.Expr {
	switch {
	case p.size >= 4:
		return x
	case !p.signed:
		return p.apply(token.AND, x, ir.Int32(1<<(8*p.size)-1))
	case p.size == 1:
		return ir.Op(ir.I32, wasm.I32Extend8S, x)
	}
	return ir.Op(ir.I32, wasm.I32Extend16S, x)
}

// extend returns an integer as an I64.
func extend(x *ir.Expr, signed bool) *ir.Expr {
	switch {
	case x.Type == ir.I64:
		return x
	case signed:
		return ir.Op(ir.I64, wasm.I64ExtendI32S, x)
	}
	return ir.Op(ir.I64, wasm.I64ExtendI32U, x)
}

// fromInteger converts an integer of another type to this one.
func (p part) fromInteger(x *ir.Expr, signed bool) *ir.Expr {
	if p.typ == ir.I64 {
		return extend(x, signed)
	}
	if x.Type == ir.I64 {
		x = ir.Op(ir.I32, wasm.I32WrapI64, x)
	}
	return p.wrap(x)
}

func (f *function) unary(v *ssa.UnOp) {
	switch v.Op {
	case token.MUL:
		f.read(v, f.placeOf(v.X))
		return
	case token.ARROW:
		f.setResults(v, f.onChannel(v.X, "receive", f.site()))
		return
	}
	x, p := f.scalar(v.X), f.shape(v.Type()).parts[0]
	switch {
	case hasInfo(v.Type(), types.IsComplex):
		f.set(v, mapped(f.value(v.X), p.negateFloat)...)
	case v.Op == token.NOT:
		f.set(v, ir.Not(x))
	case v.Op == token.XOR:
		f.set(v, p.wrap(p.apply(token.XOR, x, p.number(-1))))
	case p.isFloat():
		f.set(v, p.negateFloat(x))
	default:
		f.set(v, p.wrap(p.apply(token.SUB, p.number(0), x)))
	}
}

func (f *function) binary(v *ssa.BinOp) value {
	switch {
	case f.isKeptAsPointer(v.X) || f.isKeptAsPointer(v.Y):
		return f.pointerArithmetic(v)
	case v.Op == token.EQL:
		return value{f.equalOperands(v.X, v.Y)}
	case v.Op == token.NEQ:
		return value{ir.Not(f.equalOperands(v.X, v.Y))}
	case hasInfo(v.Type(), types.IsComplex):
		return f.complexArithmetic(v.Op, f.shape(v.Type()).parts[0], f.value(v.X), f.value(v.Y))
	case isString(v.X.Type()) && v.Op == token.ADD:
		return f.concatenate(v)
	case isString(v.X.Type()):
		return value{f.orderStrings(v.Op, f.value(v.X), f.value(v.Y))}
	}
	x, y, p := f.scalar(v.X), f.scalar(v.Y), f.shape(v.X.Type()).parts[0]
	switch {
	case p.isFloat() || operators[v.Op].compares || v.Op == token.AND || v.Op == token.OR || v.Op == token.XOR:
		return value{p.apply(v.Op, x, y)}
	case v.Op == token.AND_NOT:
		return value{p.apply(token.AND, x, p.apply(token.XOR, y, p.number(-1)))}
	case v.Op == token.SHL || v.Op == token.SHR:
		return value{f.shift(v.Op, p, x, f.bound(v.Y))}
	case v.Op == token.QUO || v.Op == token.REM:
		return value{p.wrap(f.divide(v.Op, p, x, y))}
	}
	return value{p.wrap(p.apply(v.Op, x, y))}
}

func (f *function) orderStrings(op token.Token, x, y value) *ir.Expr {
	return signed64.apply(op, f.callRuntime("compareStrings", x, y)[0], ir.Int64(0))
}

// width returns the bits in the Wasm type, which a shift count is taken modulo.
func (p part) width() int64 { return 8 * int64(max(p.size, 4)) }

func (f *function) shift(op token.Token, p part, x *ir.Expr, count bound) *ir.Expr {
	if count.signed {
		f.panicIf(signed64.apply(token.LSS, count.Expr, ir.Int64(0)), "negative shift amount")
	}
	inRange, n := word64.apply(token.LSS, count.Expr, ir.Int64(p.width())), count.Expr
	if p.typ == ir.I32 {
		n = count.narrow()
	}
	if op == token.SHR && p.signed {
		return p.apply(op, x, ir.Select(inRange, n, p.number(-1)))
	}
	return p.wrap(ir.Select(inRange, p.apply(op, x, n), p.number(0)))
}

func (f *function) divide(op token.Token, p part, x, y *ir.Expr) *ir.Expr {
	f.panicIf(p.apply(token.EQL, y, p.number(0)), "integer divide by zero")
	if n, known := y.Bits(); known && bits.OnesCount64(n) == 1 && n > 1 && int64(bits.Len64(n)) < p.width() {
		return f.divideByShifting(op, p, x, int64(bits.TrailingZeros64(n)))
	}
	if op == token.REM || !p.signed {
		return p.apply(op, x, y)
	}
	// Wasm traps on the smallest integer divided by -1, where Go wraps.
	isMinusOne := f.Let(p.apply(token.EQL, y, p.number(-1)))
	return ir.Select(isMinusOne, p.apply(token.SUB, p.number(0), x), p.apply(op, x, ir.Select(isMinusOne, p.number(1), y)))
}

// divideByShifting divides by 2^n, which wazero would do with a real division.
func (f *function) divideByShifting(op token.Token, p part, x *ir.Expr, n int64) *ir.Expr {
	mask, bias := p.number(1<<n-1), p.number(0)
	if p.signed { // a negative number rounds up
		bias = f.Let(p.apply(token.AND, p.apply(token.SHR, x, p.number(p.width()-1)), mask))
	}
	if x = p.apply(token.ADD, x, bias); op == token.QUO {
		return p.apply(token.SHR, x, p.number(n))
	}
	return p.apply(token.SUB, p.apply(token.AND, x, mask), bias)
}

func convertNumber(x *ir.Expr, from, to part) *ir.Expr {
	switch {
	case !from.isFloat() && !to.isFloat():
		return to.fromInteger(x, from.signed)
	case from.typ == to.typ:
		return x
	case to.isFloat() && !from.isFloat():
		op := wasm.F32ConvertI64U
		if from.signed || from.size < 8 {
			op = wasm.F32ConvertI64S
		}
		if to.typ == ir.F64 {
			op += wasm.F64ConvertI64S - wasm.F32ConvertI64S
		}
		return ir.Op(to.typ, op, extend(x, from.signed))
	case to.typ == ir.F32:
		return ir.Op(ir.F32, wasm.F32DemoteF64, x)
	case from.typ == ir.F32:
		return convertNumber(ir.Op(ir.F64, wasm.F64PromoteF32, x), part{typ: ir.F64}, to)
	}
	// Go leaves a float that is out of range to the platform. As on most, a
	// narrow or unsigned result wraps; unlike on amd64, 64 bits saturate.
	n := ir.Op(ir.I64, wasm.I64TruncSatF64S, x)
	if to.size == 8 && !to.signed {
		isHuge := ir.Op(ir.I32, wasm.F64Ge, x, ir.Const(ir.F64, math.Float64bits(1<<63)))
		return ir.Select(isHuge, ir.Op(ir.I64, wasm.I64TruncSatF64U, x), n)
	}
	return to.fromInteger(n, true)
}

// extreme is min, for token.LSS, or max.
func (f *function) extreme(op token.Token, s *shape, x, y value) value {
	p := s.parts[0]
	if p.isFloat() {
		instruction := wasm.F32Max
		if op == token.LSS {
			instruction = wasm.F32Min
		}
		if p.typ == ir.F64 {
			instruction += wasm.F64Min - wasm.F32Min
		}
		return value{f.Let(ir.Op(p.typ, instruction, x[0], y[0]))}
	}
	if isString(s.goType) {
		return f.choose(f.orderStrings(op, y, x), y, x)
	}
	return f.choose(p.apply(op, y[0], x[0]), y, x)
}

// choose returns x if cond holds, and otherwise y.
func (f *function) choose(cond *ir.Expr, x, y value) value {
	cond = f.Let(cond)
	chosen := make(value, len(x))
	for i := range chosen {
		chosen[i] = f.Let(ir.Select(cond, x[i], y[i]))
	}
	return chosen
}
