package lower

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/wasmgc/wasmgc/internal/build/compiler/ir"
)

// A variable lives in the first of these that can take it:
//
//   - Wasm locals, if it is not large and is only read and written, whole or by
//     fields and constant indices.
//   - Static memory, if it is made by a package's initializer, which runs once.
//   - The scratch stack, if it has no references and no pointer to it outlives it.
//   - The heap.

// maxScratch is the size of the largest variable on the scratch stack.
const maxScratch = 4 << 10

func (f *function) newPlace(alloc *ssa.Alloc) place {
	if alloc.Comment == "makeslice" && f.pointee(alloc).huge && f.Full { // a library may never get as far
		f.callRuntime("tooLarge")
		return outsidePlace(f.zeros.Address())
	}
	switch s := f.shape(f.pointee(alloc).goType); {
	case !s.large && fitsLocals(alloc), f.isCopied(alloc):
		at := place{locals: f.NewVars(s.types()...)}
		f.store(at, s, f.zero(s))
		return at
	case s.size == 0:
		return outsidePlace(f.zeros.Address())
	case f.once && s.refs <= maxStaticRefs && s.size <= 1<<20:
		return outsidePlace(f.newVariable(s).Address())
	case f.once && s.refs > 0:
		return f.newFromImage(s, &ir.Data{Size: s.size})
	case s.refs == 0 && s.size <= maxScratch && !f.goroutines && f.HasScratch(s.size) && !f.escapesFrom(alloc):
		at := outsidePlace(f.Let(f.Scratch(s.size)))
		if s.large {
			f.module.Clear(f.Builder, at.base, ir.Int32(s.size))
		} else {
			f.store(at, s, f.zero(s))
		}
		return at
	default:
		f.beforeAllocating()
		return objectPlace(f.newObject(s))
	}
}

// beforeAllocating gives finalizers their turn. Libraries give none, so a
// finalizer never finds one in the middle of changing its own data.
func (f *function) beforeAllocating() {
	if f.watches && f.IsUser(f.pos) {
		f.callRuntime("allocating")
	}
}

func isLoad(instr ssa.Instruction) bool {
	op, ok := instr.(*ssa.UnOp)
	return ok && op.Op == token.MUL
}

func fitsLocals(pointer ssa.Value) bool {
	return !slices.ContainsFunc(*pointer.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.Store:
			return use.Val == pointer
		case *ssa.FieldAddr:
			return !fitsLocals(use) || isHeaderData(fieldOf(use.X.Type(), use.Field))
		case *ssa.IndexAddr:
			i, isConstant := use.Index.(*ssa.Const)
			length := pointer.Type().Underlying().(*types.Pointer).Elem().Underlying().(*types.Array).Len()
			return !isConstant || i.Uint64() >= uint64(length) || !fitsLocals(use)
		case *ssa.Slice:
			return !isAppendedList(use)
		}
		return !isLoad(use)
	})
}

// isAppendedList reports whether s only carries the x, y of append(list, x, y).
func isAppendedList(s *ssa.Slice) bool {
	array, ok := s.X.(*ssa.Alloc)
	if !ok || array.Comment != "varargs" || len(*s.Referrers()) != 1 {
		return false
	}
	call, ok := (*s.Referrers())[0].(*ssa.Call)
	return ok && builtinName(call.Common()) == "append"
}

func builtinName(call *ssa.CallCommon) string {
	if builtin, ok := call.Value.(*ssa.Builtin); ok {
		return builtin.Name()
	}
	return ""
}

// escapesFrom reports whether a pointer or slice, or one derived from it, may
// outlast its variable. Reaching a φ counts, as a loop reuses the variable's place.
func (k *facts) escapesFrom(v ssa.Value) bool {
	escapes, known := k.escapes[v]
	if !known {
		k.escapes[v] = true // in case of recursion
		escapes = slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool { return k.escapesThrough(v, use) })
		k.escapes[v] = escapes
	}
	return escapes
}

func (k *facts) escapesThrough(v ssa.Value, use ssa.Instruction) bool {
	switch use := use.(type) {
	case *ssa.UnOp, *ssa.BinOp:
		return false
	case *ssa.Store:
		return use.Val == v
	case *ssa.FieldAddr, *ssa.IndexAddr, *ssa.Slice, *ssa.ChangeType, *ssa.SliceToArrayPointer:
		return k.escapesFrom(use.(ssa.Value))
	case *ssa.Convert:
		return !isString(use.Type())
	case *ssa.Call:
		switch builtinName(use.Common()) {
		case "len", "cap", "copy", "clear":
			return false
		case "append":
			return use.Call.Args[0] == v && k.escapesFrom(use)
		}
		callee := use.Call.StaticCallee()
		if callee == nil || callee.Blocks == nil || intrinsicFor(callee) != nil {
			return true
		}
		for i, arg := range use.Call.Args {
			if arg == v && k.escapesFrom(callee.Params[i]) {
				return true
			}
		}
		return false
	}
	return true
}
