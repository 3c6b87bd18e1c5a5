package lower

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A closure holds the address of each variable that it uses, which puts the variable on the heap.
// But if nothing changes the variable once a closure has been made, the closure can hold a copy.

// maxCopiedParts is the size of the largest variable that is copied.
const maxCopiedParts = 8

// isCopied reports whether closures hold a copy of a variable, which is an Alloc or a FreeVar.
func (p *program) isCopied(variable ssa.Value) bool {
	return memo(p.copied, variable, func() bool {
		switch v := variable.(type) {
		case *ssa.FreeVar:
			made := makerOf(v.Parent())
			return made != nil && p.isCopied(made.Bindings[slices.Index(v.Parent().FreeVars, v)])
		case *ssa.Alloc:
			s := p.pointee(v)
			return v.Heap && !s.large && len(s.parts) <= maxCopiedParts && p.isSettled(v)
		}
		return false
	})
}

// makerOf returns the one instruction that makes closures of a function literal, or nil.
func makerOf(fn *ssa.Function) *ssa.MakeClosure {
	if fn.Parent() == nil || len(*fn.Referrers()) != 1 {
		return nil
	}
	made, _ := (*fn.Referrers())[0].(*ssa.MakeClosure)
	return made
}

// isSettled reports whether a variable is written only in the block that makes it, and before any closure has it.
func (p *program) isSettled(alloc *ssa.Alloc) bool {
	block, captured := p.instructions(alloc.Parent())[alloc.Block().Index], false
	early := map[ssa.Instruction]bool{}
	for _, instr := range block[slices.Index(block, ssa.Instruction(alloc)):] {
		if made, ok := instr.(*ssa.MakeClosure); ok && slices.Contains(made.Bindings, ssa.Value(alloc)) {
			break
		} else if store, ok := instr.(*ssa.Store); ok && store.Addr == alloc && store.Val != alloc {
			early[store] = true
		}
	}
	for _, use := range *alloc.Referrers() {
		if !early[use] && !onlyReads(alloc, use) {
			return false
		}
		_, captures := use.(*ssa.MakeClosure)
		captured = captured || captures
	}
	return captured
}

func onlyReads(pointer ssa.Value, use ssa.Instruction) bool {
	isOnlyRead := func(v ssa.Value) bool {
		return !slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool { return !onlyReads(v, use) })
	}
	switch use := use.(type) {
	case *ssa.FieldAddr:
		return !isHeaderData(fieldOf(use.X.Type(), use.Field)) && isOnlyRead(use)
	case *ssa.MakeClosure:
		fn := use.Fn.(*ssa.Function)
		return makerOf(fn) == use && isOnlyRead(fn.FreeVars[slices.Index(use.Bindings, pointer)])
	}
	return isLoad(use)
}

var indexType = types.Typ[types.Uint32]

// closureShape has the function's place in the table, and then a field for each variable.
func (p *program) closureShape(fn *ssa.Function) *shape {
	fields := []types.Type{indexType}
	for _, v := range fn.FreeVars {
		if fields = append(fields, v.Type()); p.isCopied(v) {
			fields[len(fields)-1] = p.pointee(v).goType
		}
	}
	return p.structOf(fields...)
}

func (f *function) makeClosure(v *ssa.MakeClosure) value {
	fn := v.Fn.(*ssa.Function)
	fields := []value{{f.join(f.class(fn.Signature), f.function(fn))}}
	for i, variable := range v.Bindings {
		if f.isCopied(fn.FreeVars[i]) {
			fields = append(fields, f.load(f.places[variable], f.pointee(variable)))
		} else {
			fields = append(fields, f.value(variable))
		}
	}
	return f.newClosure(f.function(fn).Name, f.closureShape(fn), fields)
}

// captured returns the field of the running function's closure that has a variable, or its address.
func (f *function) captured(v *ssa.FreeVar) (place, *shape) {
	s := f.closureShape(f.source)
	field := s.fields[1+slices.Index(f.source.FreeVars, v)]
	return objectPlace(f.closure).holding(s).member(field), field.shape
}
