package lower

import (
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/wasmgc/wasmgc/internal/build/compiler/ir"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// elemOf returns the shape of an element of a slice or string.
func (p *program) elemOf(t types.Type) *shape {
	if isString(t) {
		return p.shape(types.Typ[types.Byte])
	}
	return p.shape(t.Underlying().(*types.Slice).Elem())
}

func isPointer(t types.Type) bool {
	_, ok := t.Underlying().(*types.Pointer)
	return ok
}

// A sequence is a slice, a string, or the array behind a pointer.
type sequence struct {
	first            place
	elem             *shape
	length, capacity *ir.Expr
}

func (f *function) sequence(v ssa.Value) sequence {
	if isPointer(v.Type()) {
		array := f.pointee(v)
		length := ir.Int32(uint32(array.length))
		return sequence{f.placeOf(v), array.elem, length, length}
	}
	parts := f.value(v)
	return sequence{target(parts), f.elemOf(v.Type()), parts[partLen], parts[len(parts)-1]}
}

func (f *function) indexAddress(v *ssa.IndexAddr) place {
	s := f.sequence(v.X)
	if s.first.inLocals() {
		return s.first.member(f.pointee(v.X).element(v.Index.(*ssa.Const).Int64()))
	}
	return f.element(s.first, s.elem, f.checkedIndex(v.Index, s.length))
}

// index reads from a string or an array value.
func (f *function) index(v *ssa.Index) {
	if isString(v.X.Type()) {
		s := f.sequence(v.X)
		f.read(v, f.element(s.first, s.elem, f.checkedIndex(v.Index, s.length)))
		return
	}
	s := f.shape(v.X.Type())
	i := f.Let(f.checkedIndex(v.Index, ir.Int32(uint32(s.length))))
	if s.large {
		f.read(v, f.element(f.largePlace(v.X), s.elem, i))
		return
	}
	array := f.value(v.X)
	if len(array) == 0 {
		f.values[v] = f.zero(s.elem)
		return
	}
	result := s.element(0).of(array)
	for n := int64(1); n < s.length; n++ {
		result = f.choose(word32.apply(token.EQL, i, word32.number(n)), s.element(n).of(array), result)
	}
	f.values[v] = result
}

func (f *function) slice(v *ssa.Slice) {
	s := f.sequence(v.X)
	if s.first.inLocals() {
		f.places[v] = s.first // append takes the elements from there
		return
	}
	if array, ok := v.X.(*ssa.Alloc); ok && array.Comment == "makeslice" { // make with a constant capacity
		f.checkMake(f.bound(v.High), lengthBound(s.length), s.elem)
	}
	const prefix = "slice bounds out of range "
	limit := "| with length Y|"
	if _, ok := v.X.Type().Underlying().(*types.Slice); ok {
		limit = "| with capacity Y|"
	}
	low, high, end := bound{ir.Int64(0), true}, lengthBound(s.length), lengthBound(s.capacity)
	// Each bound that is given is checked against the next one up.
	check := func(b *bound, given ssa.Value, above bound, format string) {
		if given != nil {
			*b = f.bound(given)
			f.checkBounds(*b, wasm.I64GtU, above, prefix+format)
		}
	}
	if v.Max != nil {
		check(&end, v.Max, end, "[::X]"+limit)
		check(&high, v.High, end, "[:X:|Y|]")
		check(&low, v.Low, high, "[X:|Y|:]")
	} else {
		check(&high, v.High, end, "[:X]"+limit)
		check(&low, v.Low, high, "[X:|Y|]")
	}
	first := f.element(s.first, s.elem, low.narrow())
	result := value{first.base, first.inner(), word32.apply(token.SUB, high.narrow(), low.narrow())}
	if !isString(v.Type()) {
		result = append(result, word32.apply(token.SUB, end.narrow(), low.narrow()))
	}
	f.set(v, result...)
}

func (f *function) makeSlice(v *ssa.MakeSlice) value {
	elem, length, capacity := f.elemOf(v.Type()), f.bound(v.Len), f.bound(v.Cap)
	f.checkMake(length, capacity, elem)
	f.beforeAllocating()
	base := f.zeros.Address()
	if elem.size > 0 {
		base = f.alloc(f.arrayLayout(elem), byteSize(capacity.narrow(), elem))
	}
	return value{base, ir.Int32(0), length.narrow(), capacity.narrow()}
}

func (f *function) checkMake(length, capacity bound, elem *shape) {
	most := ir.Int64(maxSize / int64(max(elem.size, 1)))
	f.panicIf(word64.apply(token.GTR, length.Expr, most), "makeslice: len out of range")
	if length.Expr != capacity.Expr {
		f.panicIf(word64.apply(token.GTR, capacity.Expr, most), "makeslice: cap out of range")
		f.panicIf(word64.apply(token.GTR, length.Expr, capacity.Expr), "makeslice: cap out of range")
	}
}

func byteSize(count *ir.Expr, elem *shape) *ir.Expr {
	return word32.apply(token.MUL, count, ir.Int32(elem.size))
}

func (f *function) appendTo(list, more ssa.Value) value {
	elem := f.elemOf(list.Type())
	listed, inLocals := f.places[more]
	var count *ir.Expr
	if inLocals {
		count = ir.Int32(uint32(f.pointee(more.(*ssa.Slice).X).length))
	} else {
		count = f.value(more)[partLen]
	}
	old, s := f.value(list), f.NewVars(f.shape(list.Type()).types()...)
	f.AssignAll(s, old)
	length := f.Let(ir.Add(old[partLen], count)) // two lengths below 2^31 cannot overflow
	f.If(word32.apply(token.GTR, length, old[partCap]), func() {
		f.Seldom()
		f.AssignAll(s, f.callStatic(f.method("slice", "grow", elem.goType), old, value{extend(length, false)}))
	})
	end := f.element(target(s), elem, old[partLen])
	if inLocals {
		array := f.pointee(more.(*ssa.Slice).X)
		f.store(end, array, f.load(listed, array))
	} else {
		f.copyElements(end, target(f.value(more)), elem, count)
	}
	return value{s[partBase], s[partOffset], length, s[partCap]}
}

func (f *function) copySlice(to, from ssa.Value) value {
	dst, src := f.value(to), f.value(from)
	count := f.choose(word32.apply(token.LSS, dst[partLen], src[partLen]), dst[partLen:][:1], src[partLen:][:1])[0]
	f.copyElements(target(dst), target(src), f.elemOf(to.Type()), count)
	return value{extend(count, false)}
}

func (f *function) copyElements(to, from place, elem *shape, count *ir.Expr) {
	if elem.refs == 0 || elem.large {
		f.copyBytes(to, from, byteSize(count, elem), elem.refs > 0)
		return
	}
	// If the two overlap, they are in one object, and move together.
	forwards := word32.apply(token.GEQ, word32.apply(token.SUB, to.address(), from.address()), byteSize(count, elem))
	f.callStatic(f.method("slice", "copyFrom", elem.goType),
		value{to.base, to.inner(), count, count}, value{from.base, from.inner(), count, count}, value{forwards})
}

func (f *function) clearSlice(v ssa.Value) {
	s := f.sequence(v)
	if s.elem.refs == 0 {
		f.module.Clear(f.Builder, s.first.address(), byteSize(s.length, s.elem))
		return
	}
	f.For(s.length, 1, func(i *ir.Expr) { f.store(f.element(s.first, s.elem, i), s.elem, f.zero(s.elem)) })
}
