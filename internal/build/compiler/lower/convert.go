package lower

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/wasmgc/wasmgc/internal/build/compiler/ir"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// An unsafe.Pointer is a wide pointer to anything.
func isUnsafePointer(t types.Type) bool { return t.Underlying() == types.Typ[types.UnsafePointer] }

func isBytes(t types.Type) bool {
	return t.Underlying().(*types.Slice).Elem().Underlying().(*types.Basic).Kind() == types.Byte
}

func (f *function) convert(v *ssa.Convert) {
	from, to := v.X.Type(), v.Type()
	switch {
	case isUnsafePointer(to) && isNumber(from):
		f.set(v, f.fromAddress(v.X)...)
	case isUnsafePointer(to):
		at := f.targetOf(v.X)
		f.set(v, at.base, at.inner())
	case isUnsafePointer(from) && isNumber(to):
		f.toAddress(v)
	case isUnsafePointer(from):
		f.cast(v)
	case hasInfo(from, types.IsComplex):
		x, in, out := f.value(v.X), f.shape(from).parts[0], f.shape(to).parts[0]
		f.set(v, convertNumber(x[0], in, out), convertNumber(x[1], in, out))
	case isNumber(from) && isNumber(to):
		x := f.scalar(v.X)
		f.set(v, convertNumber(x, f.shape(from).parts[0], f.shape(to).parts[0]))
	case isNumber(from):
		f.set(v, f.callRuntime("runeToString", value{f.bound(v.X).Expr})...)
	case isString(from) && isString(to):
		f.values[v] = f.value(v.X)
	case isString(from) && isBytes(to):
		f.set(v, f.callRuntime("stringToBytes", f.value(v.X))...)
	case isString(from):
		f.set(v, f.callRuntime("stringToRunes", f.value(v.X))...)
	case isBytes(from):
		f.set(v, f.bytesToString(v)...)
	default:
		f.set(v, f.callRuntime("runesToString", f.value(v.X))...)
	}
}

func (f *function) changeType(v *ssa.ChangeType) {
	from, to := v.X.Type(), v.Type()
	if isPointer(from) && isPointer(to) {
		from, to = f.pointee(v.X).goType, f.pointee(v).goType
	}
	if f.anyShape(from).refs != f.anyShape(to).refs {
		f.refuse("a header of package reflect becomes a struct that has a number for its pointer")
	}
	f.values[v] = f.value(v.X)
}

// targetOf is placeOf with no test for nil.
func (f *function) targetOf(pointer ssa.Value) place {
	if at, ok := f.knownPlace(pointer); ok {
		at.view = nil // the memory is what it is
		return at
	}
	return target(f.value(pointer))
}

func (f *function) sliceToArrayPointer(v *ssa.SliceToArrayPointer) {
	s, length := f.value(v.X), f.pointee(v).length
	f.checkBounds(bound{ir.Int64(length), true}, wasm.I64GtU, lengthBound(s[partLen]),
		"cannot convert slice with length Y to array or pointer to array with length X")
	if length > 0 {
		f.places[v] = target(s)
	} else { // the result may be nil
		f.set(v, f.pointerTo(target(s), v.Type())...)
	}
}
