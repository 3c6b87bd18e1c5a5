package lower

import (
	"go/token"
	"go/types"
	"math/bits"

	"golang.org/x/tools/go/ssa"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/build/compiler/ir"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// isNil reports whether v is the constant nil.
func isNil(v ssa.Value) bool {
	c, ok := v.(*ssa.Const)
	return ok && c.IsNil()
}

func (f *function) equalOperands(x, y ssa.Value) *ir.Expr {
	if isNil(x) {
		x, y = y, x
	}
	if isNil(y) {
		return ir.Not(f.value(x)[0])
	}
	return f.equal(f.shape(x.Type()), f.value(x), f.value(y))
}

// equalShortStrings is for two strings of which one is known to have n bytes, 16 at most. It
// compares their first and last words, which may overlap.
func (f *function) equalShortStrings(x, y value, n uint32) *ir.Expr {
	result := f.NewVar(word32.apply(token.EQL, x[partLen], y[partLen]))
	if n == 0 {
		return result
	}
	shift := min(bits.Len32(n)-1, 3)
	load := [...]wasm.Opcode{wasm.I64Load8U, wasm.I64Load16U, wasm.I64Load32U, wasm.I64Load}[shift]
	word := func(text value, offset uint32) *ir.Expr {
		at := target(text)
		if data, start := at.address().Static(); f.isText(data) {
			return data.Read(start+offset, load.Width())
		}
		at.offset, at.end = offset, n
		return at.site().Load(ir.I64, load)
	}
	same := func(offset uint32) *ir.Expr { return word64.apply(token.EQL, word(x, offset), word(y, offset)) }
	f.If(result, func() {
		if last := n - 1<<shift; last == 0 {
			f.Assign(result, same(0))
		} else {
			f.Assign(result, word32.apply(token.AND, same(0), same(last)))
		}
	})
	return result
}

func (f *function) equal(s *shape, x, y value) *ir.Expr {
	if isComposite(s.goType) {
		result, done := f.NewVar(truth(false)), f.NewBlock()
		f.eachLeaf(s, []value{x, y}, func(leaf *shape, v []value) { f.JumpIf(ir.Not(f.equal(leaf, v[0], v[1])), done) })
		f.Assign(result, truth(true))
		f.Continue(done)
		return result
	}
	switch {
	case isString(s.goType):
		for _, length := range (value{x[partLen], y[partLen]}) {
			if n, known := length.Bits(); known && n <= 16 {
				return f.equalShortStrings(x, y, uint32(n))
			}
		}
		return f.callRuntime("stringsEqual", x, y)[0]
	case types.IsInterface(s.goType):
		return f.callRuntime("interfacesEqual", f.site(), x, y)[0]
	case hasInfo(s.goType, types.IsComplex):
		return word32.apply(token.AND, s.parts[0].apply(token.EQL, x[0], y[0]), s.parts[1].apply(token.EQL, x[1], y[1]))
	case s.refs > 0:
		return word32.apply(token.EQL, target(x).address(), target(y).address())
	}
	return s.parts[0].apply(token.EQL, x[0], y[0])
}

func isComposite(t types.Type) bool {
	switch t.Underlying().(type) {
	case *types.Struct, *types.Array:
		return true
	}
	return false
}

// eachLeaf goes through values of one shape side by side, in order, and visits
// each member that == compares and that is not a struct or array.
func (f *function) eachLeaf(s *shape, values []value, visit func(leaf *shape, values []value)) {
	if s.large {
		places := make([]place, len(values))
		for i, v := range values {
			places[i] = objectPlace(v[0])
		}
		f.eachLeafAt(s, places, visit)
		return
	}
	if !isComposite(s.goType) {
		visit(s, values)
	}
	for _, m := range s.comparedMembers() {
		f.eachLeaf(m.shape, mapped(values, m.of), visit)
	}
}

func (f *function) eachLeafAt(s *shape, places []place, visit func(leaf *shape, values []value)) {
	switch {
	case !s.large:
		f.eachLeaf(s, mapped(places, func(at place) value { return f.load(at, s) }), visit)
	case s.elem != nil:
		f.For(ir.Int32(uint32(s.length)), 1, func(i *ir.Expr) {
			f.eachLeafAt(s.elem, mapped(places, func(at place) place { return f.element(at, s.elem, i) }), visit)
		})
	default:
		for _, m := range s.comparedMembers() {
			f.eachLeafAt(m.shape, mapped(places, func(at place) place { return at.member(m) }), visit)
		}
	}
}

func mapped[T, U any](list []T, change func(T) U) []U {
	result := make([]U, len(list))
	for i, item := range list {
		result[i] = change(item)
	}
	return result
}

// comparedMembers returns the fields that have names, or the elements of an
// array that is not large.
func (s *shape) comparedMembers() (members []member) {
	for i, field := range s.fields {
		if s.goType.Underlying().(*types.Struct).Field(i).Name() != "_" {
			members = append(members, field)
		}
	}
	for i := int64(0); i < s.length && s.size > 0; i++ {
		members = append(members, s.element(i))
	}
	return members
}

// hash returns an I64 that is the same for equal values.
func (f *function) hash(s *shape, v value) *ir.Expr {
	h := f.NewVar(ir.Int64(0))
	f.eachLeaf(s, []value{v}, func(leaf *shape, values []value) {
		mix, args := "mix", []value{{h}, values[0]}
		switch x, p := values[0][0], leaf.parts[0]; {
		case isString(leaf.goType):
			mix = "mixString"
		case types.IsInterface(leaf.goType):
			mix = "mixInterface"
		case leaf.refs > 0:
			args[1] = value{extend(f.identity(values[0]), false)}
		case p.isFloat():
			for _, x := range p.widened(values[0]) {
				x = f.Let(x)
				f.Assign(h, f.callRuntime("mixFloat", value{h}, value{x}, value{ir.Op(ir.I64, wasm.I64ReinterpretF64, x)})[0])
			}
			return
		default:
			args[1] = value{extend(x, false)}
		}
		f.Assign(h, f.callRuntime(mix, args...)[0])
	})
	return h
}

// identity stands in for the address in a pointer, which may change.
func (f *function) identity(pointer value) *ir.Expr {
	at := target(pointer)
	if !f.Full {
		return ir.Add(f.Call(f.module.ABI(abi.Hash), at.base)[0], at.inner())
	}
	// Descriptors of types are common keys, and are not worth a call of the host.
	hash := f.NewVars(ir.I32)[0]
	f.Assign(hash, at.base)
	f.If(word32.apply(token.GEQ, at.base, ir.StaticEnd.Address()), func() { f.Assign(hash, f.Call(f.module.ABI(abi.Hash), at.base)[0]) })
	return ir.Add(hash, at.inner())
}
