package ir

import (
	"encoding/binary"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Const returns a constant with the given bits.
func Const(t Type, bits uint64) *Expr {
	if t != I64 && t != F64 {
		bits = uint64(uint32(bits))
	}
	if t == I32 && bits < uint64(len(smallConstants)) {
		return &smallConstants[bits]
	}
	return &Expr{Type: t, bits: bits}
}

// smallConstants are shared, as most constants are one of them.
var smallConstants = func() (list [64]Expr) {
	for i := range list {
		list[i].bits = uint64(i)
	}
	return list
}()

// Int32 returns an I32 constant.
func Int32(v uint32) *Expr { return Const(I32, uint64(v)) }

// Int64 returns an I64 constant.
func Int64(v int64) *Expr { return Const(I64, uint64(v)) }

// Zeros returns the zero of each type.
func Zeros(types []Type) []*Expr {
	zeros := make([]*Expr, len(types))
	for i, t := range types {
		zeros[i] = Const(t, 0)
	}
	return zeros
}

// Address returns the address of d, which is a reference that the collector ignores.
func (d *Data) Address() *Expr { return &Expr{Type: Ref, data: d} }

// Index returns the position of f in the table. It is never 0.
func (f *Func) Index() *Expr { return &Expr{Type: I32, fn: f} }

// Get returns the value of g.
func (g *Global) Get() *Expr { return &Expr{Type: I32, kind: exprGlobal, global: g} }

// IsStatic reports whether e has the same value in every run.
func (e *Expr) IsStatic() bool { return e.kind == exprConst }

// Bits returns the value of e if it is a plain number.
func (e *Expr) Bits() (uint64, bool) {
	return e.bits, e.kind == exprConst && e.data == nil && e.fn == nil
}

func (e *Expr) isZero() bool {
	bits, known := e.Bits()
	return known && bits == 0
}

// Static returns the data that e points into, if it is a static address.
func (e *Expr) Static() (d *Data, offset uint32) {
	if e.kind != exprConst {
		return nil, 0
	}
	return e.data, uint32(e.bits)
}

// Load reads memory at addr + offset with a load instruction. A Ref goes through the read barrier.
// That is part of the expression, so that no pass does otherwise for it: once the linker has
// deleted the barrier, the code is what it would have been without one.
func Load(t Type, op wasm.Opcode, addr *Expr, offset uint32) *Expr {
	e := &Expr{Type: t, kind: exprLoad, op: op, bits: uint64(offset), args: []*Expr{addr}}
	if t == Ref {
		e.kind = exprField
	}
	return e
}

// LoadRoot reads a reference that is known to be outside the heap, and so needs no barrier.
func LoadRoot(addr *Expr, offset uint32) *Expr {
	return Site{Base: addr, Index: Int32(0), Offset: offset}.LoadRoot()
}

// Word reads the i32 at an offset in d.
func (d *Data) Word(offset *Expr) *Expr {
	e := Load(I32, wasm.I32Load, offset, 0)
	e.data = d
	return e
}

// Op applies a numeric instruction whose result has type t. It works out the
// common integer cases at once, which engines such as wazero do not.
func Op(t Type, op wasm.Opcode, args ...*Expr) *Expr {
	x, y := args[0], args[len(args)-1]
	a, xKnown := x.Bits()
	b, yKnown := y.Bits()
	if xKnown && yKnown && len(args) <= 2 {
		if bits, ok := fold(op, a, b); ok {
			return Const(t, bits)
		}
	}
	isAdd, isMul := op == wasm.I32Add || op == wasm.I64Add, op == wasm.I32Mul || op == wasm.I64Mul
	switch {
	case yKnown && (b == 0 && (isAdd || op == wasm.I32Sub || op == wasm.I64Sub || op == wasm.I32Or) || b == 1 && isMul):
		return x
	case xKnown && a == 0 && (isAdd || op == wasm.I32Or):
		return y
	case yKnown && op == wasm.I32Add && x.kind == exprConst && x.data != nil:
		return &Expr{Type: x.Type, data: x.data, bits: uint64(uint32(x.bits + b))}
	case op == wasm.I32WrapI64 && x.kind == exprOp && (x.op == wasm.I64ExtendI32U || x.op == wasm.I64ExtendI32S):
		return x.args[0]
	case op == wasm.I32Eq && x.fn != nil && y.fn != nil:
		return Int32(map[bool]uint32{true: 1}[x.fn == y.fn])
	case op == wasm.Select && yKnown:
		return args[1-min(b, 1)]
	}
	return &Expr{Type: t, kind: exprOp, op: op, args: args}
}

func fold(op wasm.Opcode, a, b uint64) (uint64, bool) {
	truth := func(holds bool) (uint64, bool) {
		if holds {
			return 1, true
		}
		return 0, true
	}
	switch op {
	case wasm.I32Add, wasm.I64Add:
		return a + b, true
	case wasm.I32Sub, wasm.I64Sub:
		return a - b, true
	case wasm.I32Mul, wasm.I64Mul:
		return a * b, true
	case wasm.I32And, wasm.I64And:
		return a & b, true
	case wasm.I32Or, wasm.I64Or:
		return a | b, true
	case wasm.I32Xor, wasm.I64Xor:
		return a ^ b, true
	case wasm.I32WrapI64, wasm.I64ExtendI32U:
		return a, true
	case wasm.I64ExtendI32S:
		return uint64(int32(a)), true
	case wasm.I32Eqz, wasm.I64Eqz:
		return truth(a == 0)
	case wasm.I32Eq, wasm.I64Eq:
		return truth(a == b)
	case wasm.I32Ne, wasm.I64Ne:
		return truth(a != b)
	case wasm.I32LtU, wasm.I64LtU:
		return truth(a < b)
	case wasm.I32GtU, wasm.I64GtU:
		return truth(a > b)
	case wasm.I32GeU, wasm.I64GeU:
		return truth(a >= b)
	case wasm.I64LtS:
		return truth(int64(a) < int64(b))
	}
	return 0, false
}

// opposite pairs each integer comparison with its negation.
var opposite = func() map[wasm.Opcode]wasm.Opcode {
	m := map[wasm.Opcode]wasm.Opcode{}
	for a, b := range map[wasm.Opcode]wasm.Opcode{
		wasm.I32Eq: wasm.I32Ne, wasm.I32LtS: wasm.I32GeS, wasm.I32LtU: wasm.I32GeU, wasm.I32GtS: wasm.I32LeS, wasm.I32GtU: wasm.I32LeU,
		wasm.I64Eq: wasm.I64Ne, wasm.I64LtS: wasm.I64GeS, wasm.I64LtU: wasm.I64GeU, wasm.I64GtS: wasm.I64LeS, wasm.I64GtU: wasm.I64LeU,
	} {
		m[a], m[b] = b, a
	}
	return m
}()

// Not returns 1 if e is 0, and otherwise 0.
func Not(e *Expr) *Expr {
	if op, ok := opposite[e.op]; ok && e.kind == exprOp {
		return Op(I32, op, e.args...)
	}
	if e.kind == exprOp && e.op == wasm.I32Eqz {
		return Op(I32, wasm.I32Ne, e.args[0], Int32(0))
	}
	return Op(I32, wasm.I32Eqz, e)
}

// Add returns the 32-bit sum of x and y.
func Add(x, y *Expr) *Expr { return Op(I32, wasm.I32Add, x, y) }

// Select returns x if cond is not 0, and otherwise y. It evaluates both.
func Select(cond, x, y *Expr) *Expr {
	return Op(max(x.Type, y.Type), wasm.Select, x, y, cond) // a Ref if either is
}

// NewData returns static data with the given contents.
func NewData(bytes []byte) *Data { return &Data{Size: uint32(len(bytes)), bytes: bytes} }

// Text returns the initial contents, without any zeros that have not been set.
func (d *Data) Text() string { return string(d.bytes) }

// Read returns up to 8 bytes of those as an I64. It is for data that is never written.
func (d *Data) Read(offset, size uint32) *Expr {
	var word [8]byte
	copy(word[:size], d.bytes[min(offset, uint32(len(d.bytes))):])
	return Const(I64, binary.LittleEndian.Uint64(word[:]))
}

// Set makes the low size bytes of a static value the initial contents at offset.
// The data grows if it has to.
func (d *Data) Set(offset, size uint32, value *Expr) {
	d.Size = max(d.Size, offset+size)
	bits, plain := value.Bits()
	if delete(d.links, offset); !plain {
		if d.links == nil {
			d.links = map[uint32]*Expr{}
		}
		d.links[offset] = value
	}
	if missing := int(offset+size) - len(d.bytes); missing > 0 {
		if plain && bits == 0 && missing >= int(size) {
			return
		}
		d.bytes = append(d.bytes, make([]byte, missing)...)
	}
	copy(d.bytes[offset:offset+size], binary.LittleEndian.AppendUint64(nil, bits))
}
