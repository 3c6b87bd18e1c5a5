package lower

import (
	"go/types"

	"github.com/wasmgc/wasmgc/internal/compiler/ir"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// A Go value is a few parts, the same in memory as in Wasm locals:
//
//	bool, integers   i32, or i64 for 64 bits, always extended to the full width
//	floats           f32, f64
//	*T               reference, and an offset if *T is wide
//	string           reference, offset, length
//	[]T              reference, offset, length, capacity
//	map              reference to the runtime's table
//	func             reference to a closure: a table index, then what it captured
//	interface        type number, reference to the value or a copy of it
//	struct, array    the parts of their members, in order
//
// The collector accepts only references to the start of an object. So anything
// that can point into one carries a byte offset beside the reference. A pointer
// type is wide only if the program lets such a pointer to its element escape.
//
// A struct or array with more than maxParts parts is large. In locals it is one
// reference, to a copy on the heap that is never written.

const (
	maxParts = 16
	// maxSize is the most bytes in one value, slice or string.
	maxSize = 1<<31 - 1
)

// The positions of the parts.
const (
	partBase = iota
	partOffset
	partLen
	partCap

	partType = 0
	partData = 1
)

type part struct {
	typ          ir.Type
	offset, size uint32
	signed       bool
}

func (p part) loadOp() wasm.Opcode {
	switch {
	case p.size == 1 && p.signed:
		return wasm.I32Load8S
	case p.size == 1:
		return wasm.I32Load8U
	case p.size == 2 && p.signed:
		return wasm.I32Load16S
	case p.size == 2:
		return wasm.I32Load16U
	}
	return [...]wasm.Opcode{wasm.I32Load, wasm.I64Load, wasm.F32Load, wasm.F64Load, wasm.I32Load}[p.typ]
}

func (p part) storeOp() wasm.Opcode {
	switch p.size {
	case 1:
		return wasm.I32Store8
	case 2:
		return wasm.I32Store16
	}
	return [...]wasm.Opcode{wasm.I32Store, wasm.I64Store, wasm.F32Store, wasm.F64Store, wasm.I32Store}[p.typ]
}

type shape struct {
	goType      types.Type
	size, align uint32
	// refs counts the references in the value as it is in memory.
	refs  uint32
	large bool
	parts []part // unless large

	fields []member // of a struct
	elem   *shape   // of an array
	length int64
}

// A member is a field or an element.
type member struct {
	*shape
	offset    uint32
	firstPart int
}

func (s *shape) element(i int64) member {
	return member{s.elem, uint32(i) * s.elem.size, int(i) * len(s.elem.parts)}
}

// of returns the member's parts among those of the whole.
func (m member) of(whole value) value { return whole[m.firstPart:][:len(m.parts):len(m.parts)] }

// types returns the types of the locals that hold a value.
func (s *shape) types() []ir.Type {
	if s.large {
		return []ir.Type{ir.Ref}
	}
	list := make([]ir.Type, len(s.parts))
	for i, p := range s.parts {
		list[i] = p.typ
	}
	return list
}

// isDirect reports whether an interface can hold the value itself.
func (s *shape) isDirect() bool { return len(s.parts) == 1 && s.refs == 1 }

// refOffsets returns where the references are in a value that starts at offset.
func (s *shape) refOffsets(list []uint32, offset uint32) []uint32 {
	switch {
	case s.refs == 0:
	case !s.large:
		for _, p := range s.parts {
			if p.typ == ir.Ref {
				list = append(list, offset+p.offset)
			}
		}
	case s.elem != nil:
		for i := range s.length {
			list = s.elem.refOffsets(list, offset+s.element(i).offset)
		}
	default:
		for _, f := range s.fields {
			list = f.refOffsets(list, offset+f.offset)
		}
	}
	return list
}

func (p *program) shape(t types.Type) *shape {
	if s, ok := p.shapes.At(t).(*shape); ok {
		return s
	}
	s := &shape{goType: t, align: 1}
	switch u := t.Underlying().(type) {
	case *types.Basic:
		p.basicShape(s, types.Default(u).(*types.Basic))
	case *types.Pointer:
		if s.words(ir.Ref); p.wide[p.canonical(u.Elem().Underlying())] {
			s.words(ir.I32)
		}
	case *types.Map, *types.Signature, *types.Chan:
		s.words(ir.Ref)
	case *types.Slice:
		s.words(ir.Ref, ir.I32, ir.I32, ir.I32)
	case *types.Interface:
		s.words(ir.I32, ir.Ref)
	case *types.Struct:
		for field := range u.Fields() {
			s.fields = append(s.fields, p.addMembers(s, p.shape(field.Type()), 1))
		}
		p.addMembers(s, &shape{align: s.align}, 0) // padding
	case *types.Array:
		s.elem, s.length = p.shape(u.Elem()), u.Len()
		p.addMembers(s, s.elem, s.length)
	}
	p.shapes.Set(t, s)
	return s
}

func (s *shape) words(list ...ir.Type) {
	for _, t := range list {
		s.parts = append(s.parts, part{typ: t, offset: s.size, size: 4})
		if s.size, s.align = s.size+4, 4; t == ir.Ref {
			s.refs++
		}
	}
}

// nativeSizes gives the sizes of the basic types, and what go run would use for the others.
var nativeSizes = types.SizesFor("gc", "amd64")

func (p *program) basicShape(s *shape, t *types.Basic) {
	switch info := t.Info(); {
	case info&types.IsComplex != 0:
		p.refuse("complex numbers are not supported")
	case info&types.IsString != 0:
		s.words(ir.Ref, ir.I32, ir.I32)
	case t.Kind() == types.UnsafePointer || t.Kind() == types.UntypedNil:
		s.words(ir.Ref, ir.I32)
	default:
		s.size = uint32(nativeSizes.Sizeof(t))
		typ := ir.I32
		if info&types.IsFloat != 0 {
			typ = ir.F32
		}
		if s.size == 8 {
			typ++ // I64 or F64
		}
		s.align, s.parts = s.size, []part{{typ, 0, s.size, info&(types.IsInteger|types.IsUnsigned) == types.IsInteger}}
	}
}

// addMembers appends count values to s, and returns the first.
func (p *program) addMembers(s, inner *shape, count int64) member {
	first := member{inner, (s.size + inner.align - 1) &^ (inner.align - 1), len(s.parts)}
	if count > maxSize || int64(first.offset)+count*int64(inner.size) > maxSize {
		p.refuse("type %s is too large: 2 GiB or more, or as many elements, is not supported", typeName(s.goType))
	}
	s.size, s.align = first.offset+uint32(count)*inner.size, max(s.align, inner.align)
	s.refs += uint32(count) * inner.refs
	if s.large = s.large || inner.large && count > 0 || int64(len(s.parts))+count*int64(len(inner.parts)) > maxParts; s.large {
		s.parts = nil
		return first
	}
	for i := uint32(0); i < uint32(count) && len(inner.parts) > 0; i++ {
		for _, part := range inner.parts {
			part.offset += first.offset + i*inner.size
			s.parts = append(s.parts, part)
		}
	}
	return first
}

// layout returns the heap layout of one value.
func (p *program) layout(s *shape) *ir.Expr {
	if s.elem != nil {
		return p.arrayLayout(s.elem)
	}
	return cached(&p.layouts, s.goType, func() *ir.Expr { return p.newLayout(typeName(s.goType), s) })
}

// arrayLayout returns the heap layout of any number of values.
func (p *program) arrayLayout(elem *shape) *ir.Expr {
	return cached(&p.arrayLayouts, elem.goType, func() *ir.Expr { return p.newLayout("[]"+typeName(elem.goType), elem) })
}

func (p *program) newLayout(name string, s *shape) *ir.Expr {
	for s.elem != nil { // the pattern repeats by itself
		s = s.elem
	}
	l := ir.Layout{Name: name[:min(len(name), 200)], Size: s.size, Refs: s.refOffsets(nil, 0)}
	if l.Refs == nil {
		l.Size = 1
	}
	return ir.Int32(p.module.AddLayout(l))
}

// structOf returns the shape of a struct with fields of the given types.
func (p *program) structOf(fieldTypes ...types.Type) *shape {
	fields := make([]*types.Var, len(fieldTypes))
	for i, t := range fieldTypes {
		fields[i] = types.NewField(0, nil, "_", types.Default(t), false)
	}
	return p.shape(types.NewStruct(fields, nil))
}
