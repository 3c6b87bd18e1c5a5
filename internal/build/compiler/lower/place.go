package lower

import (
	"fmt"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/build/compiler/ir"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// A place is where a variable, field or element is. Taking an address only makes
// a place. It becomes a pointer when it is used as one, which is how the
// compiler learns which pointer types are wide.
type place struct {
	// locals holds a variable that lives in Wasm locals. The rest is then unset.
	locals value

	// The address is base + index + offset. It is worked out at each use, since
	// base may move.
	base, index *ir.Expr
	offset      uint32
	// end, unless it is 0, is the offset of the end of a struct that the place is in.
	end uint32
	// outside says that the place is not in the heap, and needs no barrier.
	outside bool
	// image is set for an object that a package's initializer fills in. The object
	// starts as a copy of it, so constants can be written there at compile time.
	image *ir.Data
	// view is nil unless the memory has pointers where its type has numbers, or the other way round.
	view *view
}

func objectPlace(object *ir.Expr) place { return place{base: object, index: ir.Int32(0)} }

func outsidePlace(addr *ir.Expr) place { return place{base: addr, index: ir.Int32(0), outside: true} }

// target returns what a pointer, slice or string points at.
func target(v value) place {
	if len(v) == 1 {
		return objectPlace(v[partBase])
	}
	return place{base: v[partBase], index: v[partOffset]}
}

func (at place) inLocals() bool { return at.base == nil }

func (at place) member(m member) place {
	if at.inLocals() {
		return place{locals: m.of(at.locals)}
	}
	at.offset += m.offset
	return at
}

// element returns the i-th value from a place in memory on. i is an I32.
func (f *function) element(at place, elem *shape, i *ir.Expr) place {
	bytes := ir.Op(ir.I32, wasm.I32Mul, i, ir.Int32(elem.size))
	if n, known := bytes.Bits(); known {
		at.offset += uint32(n)
	} else {
		at.index, at.end = f.Let(ir.Add(at.index, bytes)), 0
	}
	return at.holding(elem)
}

// holding says that a whole value is at a place. An array's size says nothing, as a pointer to a
// huge one is a way to make a slice.
func (at place) holding(s *shape) place {
	if s.elem == nil {
		at.end = max(at.end, at.offset+s.size)
	}
	return at
}

func (at place) site() ir.Site {
	return ir.Site{Base: at.base, Index: at.index, Offset: at.offset, End: at.end}
}

// inner returns how far into its object a place is.
func (at place) inner() *ir.Expr { return ir.Add(at.index, ir.Int32(at.offset)) }

func (at place) address() *ir.Expr { return ir.Add(at.base, at.inner()) }

func (p *program) pointee(pointer ssa.Value) *shape {
	return p.anyShape(pointer.Type().Underlying().(*types.Pointer).Elem())
}

// halves returns a wide pointer to a place.
func (at place) halves() value {
	if at.outside { // nothing there moves, so any address will do as a reference
		return value{at.address(), ir.Int32(0)}
	}
	return value{at.base, at.inner()}
}

// pointerTo turns a place into a pointer of type t.
func (f *function) pointerTo(at place, t types.Type) value {
	if at.view != nil {
		f.refuse("the address of a header's Data is kept, through which a pointer would be taken for a number")
	}
	v, parts := at.halves(), len(f.shape(t).parts)
	if offset, known := v[partOffset].Bits(); parts == 1 && (!known || offset != 0) {
		f.wide[f.canonical(t.Underlying().(*types.Pointer).Elem().Underlying())], f.stale = true, true
	}
	return v[:parts]
}

// placeOf returns what a pointer points at, and panics if it is nil.
func (f *function) placeOf(pointer ssa.Value) place {
	if at, ok := f.knownPlace(pointer); ok {
		return at.holding(f.pointee(pointer))
	}
	v := f.value(pointer)
	f.checkNil(pointer, v[partBase])
	return target(v).holding(f.pointee(pointer))
}

func (f *function) knownPlace(pointer ssa.Value) (place, bool) {
	if g, ok := pointer.(*ssa.Global); ok {
		return f.global(g), true
	}
	at, ok := f.places[pointer]
	return at, ok
}

func (f *function) alloc(layout, size *ir.Expr) *ir.Expr {
	if f.countsObjects {
		count := f.global(f.runtime.Var("objectsAllocated")).address()
		f.Store(wasm.I64Store, count, 0, word64.apply(token.ADD, ir.Load(ir.I64, wasm.I64Load, count, 0), ir.Int64(1)))
	}
	return f.Call(f.module.ABI(abi.Alloc), layout, size)[0]
}

// newObject allocates one zeroed value.
func (f *function) newObject(s *shape) *ir.Expr {
	if s.size == 0 {
		return f.zeros.Address()
	}
	return f.alloc(f.layout(s), ir.Int32(s.size))
}

// newFromImage allocates a value and copies image over it, unless that is empty.
func (f *function) newFromImage(s *shape, image *ir.Data) place {
	at := objectPlace(f.newObject(s))
	if image.Size > 0 {
		image.Size = s.size
		f.copyBytes(at, outsidePlace(image.Address()), ir.Int32(s.size), true)
	}
	at.image = image
	return at
}

func (f *function) load(at place, s *shape) value {
	switch {
	case at.inLocals() && f.once:
		return slices.Clone(at.locals)
	case at.view != nil:
		return f.loadViewed(at, s)
	case s.large:
		box := f.newObject(s)
		f.copyValue(objectPlace(box), at, s)
		return value{box}
	}
	v := make(value, len(s.parts))
	at.end = max(at.end, at.offset+s.size)
	for i, part := range s.parts {
		site := at.site()
		switch site.Offset += part.offset; {
		case at.inLocals():
			v[i] = f.NewVar(at.locals[i])
		case at.outside && part.typ == ir.Ref:
			v[i] = f.NewVar(site.LoadRoot())
		default:
			v[i] = f.NewVar(site.Load(part.typ, part.loadOp()))
		}
	}
	return v
}

func (f *function) store(at place, s *shape, v value) {
	switch {
	case at.inLocals() && f.once:
		copy(at.locals, v)
	case at.inLocals():
		f.AssignAll(at.locals, v)
	case at.view != nil:
		f.storeViewed(at, s, v)
	case s.large:
		f.copyValue(at, objectPlace(v[0]), s)
	default:
		at.end = max(at.end, at.offset+s.size)
		for i, part := range s.parts {
			f.storePart(at, part, v[i])
		}
	}
}

func (f *function) storePart(at place, part part, e *ir.Expr) {
	at.offset += part.offset
	data, offset := at.address().Static()
	if inner, known := at.inner().Bits(); at.image != nil && known {
		data, offset = at.image, uint32(inner)
	}
	switch {
	case f.once && data != nil && e.IsStatic():
		data.Set(offset, part.size, e)
	case part.typ == ir.Ref && !at.outside:
		f.StoreRef(f.module.ABI(abi.Store), at.site(), e)
	default:
		f.StoreAt(part.storeOp(), at.site(), e)
	}
}

func (f *function) copyValue(to, from place, s *shape) {
	if data, _ := from.base.Static(); data == f.zeros && f.once {
		return // an initializer writes only what is still zero
	}
	if f.Full && !f.once && !to.outside && s.large && s.refs > 0 && s.fields != nil && s.size <= maxCopiedByWords {
		f.Call(f.wordCopier(s), slices.Concat(to.halves(), from.halves())...)
		return
	}
	// memory.copy has no read barrier, so references that leave an object that way are also loaded. That comes
	// first, as the two may overlap.
	var offsets []uint32
	if to.outside && !from.outside {
		offsets = s.refOffsets(nil, 0)
	}
	refs := mapped(offsets, func(offset uint32) *ir.Expr {
		return f.NewVar(ir.Load(ir.Ref, wasm.I32Load, ir.Add(from.base, from.index), from.offset+offset))
	})
	f.copyBytes(to, from, ir.Int32(s.size), s.refs > 0)
	for i, offset := range offsets {
		f.Store(wasm.I32Store, ir.Add(to.base, to.index), to.offset+offset, refs[i])
	}
}

// maxCopiedByWords is the size of a struct up to which stores are quicker than a call of the host.
const maxCopiedByWords = 512

// wordCopier returns a function that copies a struct which has Go's layout.
func (p *program) wordCopier(s *shape) *ir.Func {
	refs := s.refOffsets(nil, 0)
	return memo(p.shared, fmt.Sprint("copy", s.size, refs), func() *ir.Func {
		return p.helper("copy "+typeName(s.goType), []ir.Type{ir.Ref, ir.I32, ir.Ref, ir.I32}, nil, func(f *function, params value) {
			number, pointer := p.shape(types.Typ[types.Uint64]), p.shape(types.Typ[types.UnsafePointer])
			for end := s.size; end > 0; end -= 8 {
				word := member{shape: number, offset: end - 8}
				if slices.Contains(refs, word.offset) {
					word.shape = pointer
				}
				f.store(target(params[:2]).member(word), word.shape, f.load(target(params[2:]).member(word), word.shape))
			}
			f.Return()
		})
	})
}

func (f *function) copyBytes(to, from place, size *ir.Expr, hasRefs bool) {
	if hasRefs && !to.outside {
		f.Call(f.module.ABI(abi.Copy), to.base, to.inner(), from.base, from.inner(), size)
	} else {
		f.module.Move(f.Builder, to.address(), from.address(), size)
	}
}

func (f *function) storeInstruction(store *ssa.Store) {
	if field, ok := store.Addr.(*ssa.FieldAddr); ok && fieldOf(field.X.Type(), field.Field).Name() == "_" {
		return // a literal leaves it zero
	}
	if s := f.shape(store.Val.Type()); s.large {
		f.copyValue(f.placeOf(store.Addr), f.largePlace(store.Val), s)
	} else {
		f.store(f.placeOf(store.Addr), s, f.value(store.Val))
	}
}

// read gives v the value at a place. A large one is not copied if it need not be.
func (f *function) read(v ssa.Value, at place) {
	switch s := f.shape(v.Type()); {
	case len(*v.Referrers()) == 0:
	case s.large && f.isUsedAtOnce(v):
		f.places[v] = at
	default:
		f.values[v] = f.load(at, s)
	}
}

// largePlace returns where a large value is.
func (f *function) largePlace(v ssa.Value) place {
	if at, ok := f.places[v]; ok {
		return at
	}
	return objectPlace(f.scalar(v))
}

// isUsedAtOnce reports whether v has one use, which stores it or reads a part of
// it, and nothing is written before that.
func (f *function) isUsedAtOnce(v ssa.Value) bool {
	uses, definition := *v.Referrers(), v.(ssa.Instruction)
	list := f.instructions(f.source)[definition.Block().Index]
	for _, instr := range list[slices.Index(list, definition)+1:] {
		switch instr.(type) {
		case *ssa.Store, *ssa.Field, *ssa.Index:
			if len(uses) == 1 && uses[0] == instr {
				return true
			}
		}
		switch instr.(type) {
		case *ssa.FieldAddr, *ssa.IndexAddr, *ssa.Field, *ssa.Index, *ssa.BinOp, *ssa.UnOp, *ssa.Convert:
		default:
			return false
		}
	}
	return false
}
