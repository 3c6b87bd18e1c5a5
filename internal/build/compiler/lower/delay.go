package lower

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// In
//
//	sum += visit(next)
//
// the language does not say whether sum is read before or after the call. The
// SSA form reads it before, and the go command's compiler after. Programs do
// come to rely on that, so within a statement, reads are moved past the calls
// and receives that do not need them. Those keep their own order, which the language does fix.
//
// That compiler takes a few values at once, and so they stay: see isTakenAtOnce.

// statementEdges returns the positions at which statements start and end. No
// edge lies between two positions in one simple statement.
func statementEdges(syntax ast.Node) (edges []token.Pos) {
	ast.Inspect(syntax, func(n ast.Node) bool {
		switch n.(type) {
		case ast.Stmt, *ast.ValueSpec:
			edges = append(edges, n.Pos(), n.End())
		case *ast.FuncLit:
			return n == syntax
		}
		return true
	})
	slices.Sort(edges)
	return edges
}

func delayReads(list []ssa.Instruction, edges []token.Pos) []ssa.Instruction {
	statement := func(instr ssa.Instruction) int {
		i, _ := slices.BinarySearch(edges, instr.Pos()+1)
		return i
	}
	for end := range list {
		call := list[end]
		if !mayWrite(call) || !call.Pos().IsValid() {
			continue
		}
		start := end
		for start > 0 && (!list[start-1].Pos().IsValid() || statement(list[start-1]) == statement(call)) {
			start--
		}
		// What has no position may belong to an earlier statement, unless it follows something that has.
		first := start + slices.IndexFunc(list[start:], func(instr ssa.Instruction) bool { return instr.Pos().IsValid() })
		// A literal is settled if it is from an earlier statement. So is a complete one
		// that goes into an interface, which the go command's compiler copies at once.
		isSettled := func(literal ssa.Value) bool {
			return literal != nil && (statement(literal.(*ssa.Alloc)) != statement(call) ||
				isBoxed(literal) && !slices.ContainsFunc(list[end:], func(later ssa.Instruction) bool {
					_, stores := later.(*ssa.Store)
					return stores && product(later, true) == literal
				}))
		}
		// What stays before the call makes its operands stay too.
		needed := map[ssa.Value]bool{}
		var stays, moves []ssa.Instruction
		for i, instr := range slices.Backward(list[start : end+1]) {
			if v := product(instr, start+i >= first); v != nil && !needed[v] && !isSettled(literalOf(v)) && !isTakenAtOnce(v) {
				moves = append(moves, instr)
				continue
			}
			stays = append(stays, instr)
			for _, operand := range instr.Operands(nil) {
				needed[*operand], needed[literalOf(*operand)] = true, true
			}
		}
		slices.Reverse(stays)
		slices.Reverse(moves)
		copy(list[start:], append(stays, moves...))
	}
	return list
}

// mayWrite reports whether instr is part of an expression, and variables may change while it runs.
func mayWrite(instr ssa.Instruction) bool {
	switch v := instr.(type) {
	case *ssa.Call:
		name := builtinName(v.Common())
		return name == "" || name == "copy"
	case *ssa.UnOp:
		return v.Op == token.ARROW
	}
	return false
}

// product returns what instr computes, or the literal that it fills in, if it
// can wait for a call that does not need that. inStatement says that it is surely of the call's statement.
func product(instr ssa.Instruction, inStatement bool) ssa.Value {
	if store, ok := instr.(*ssa.Store); ok && store.Pos().IsValid() {
		return literalOf(store.Addr)
	}
	if v, ok := instr.(ssa.Value); ok && (canWait(instr, inStatement) || literalOf(v) != nil) {
		return v
	}
	return nil
}

// literalOf returns the composite literal that an address is in, or nil.
func literalOf(address ssa.Value) ssa.Value {
	switch v := address.(type) {
	case *ssa.FieldAddr:
		return literalOf(v.X)
	case *ssa.IndexAddr:
		if _, constant := v.Index.(*ssa.Const); constant {
			return literalOf(v.X)
		}
	case *ssa.Slice:
		if array, ok := v.X.(*ssa.Alloc); ok && array.Comment == "slicelit" {
			return array
		}
	case *ssa.Alloc:
		if v.Comment == "complit" || v.Comment == "slicelit" {
			return v
		}
	}
	return nil
}

// isBoxed reports whether a pointer, or what it points at, is converted to an interface.
func isBoxed(v ssa.Value) bool {
	return slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		_, boxes := use.(*ssa.MakeInterface)
		return boxes || isLoad(use) && isBoxed(use.(ssa.Value))
	})
}

func canWait(instr ssa.Instruction, inStatement bool) bool {
	switch v := instr.(type) {
	case *ssa.UnOp:
		return inStatement && v.Op != token.ARROW
	case *ssa.Lookup, *ssa.FieldAddr, *ssa.IndexAddr, *ssa.Index, *ssa.BinOp:
		return inStatement
	case *ssa.Field, *ssa.ChangeType, *ssa.MakeInterface, *ssa.ChangeInterface:
		return true
	case *ssa.Convert:
		return isNumber(v.Type()) && isNumber(v.X.Type()) || inStatement && isString(v.Type())
	case *ssa.MakeClosure:
		return inStatement && strings.HasSuffix(v.Fn.Name(), "$bound")
	}
	return false
}

// isTakenAtOnce reports whether the go command's compiler puts v in a temporary where it stands. It does so with a
// bound of a slice expression, unless that is just a variable, and with a key that it must make an address for.
func isTakenAtOnce(v ssa.Value) bool {
	var address ssa.Value
	if isLoad(v.(ssa.Instruction)) {
		address = v.(*ssa.UnOp).X
	}
	keyIsCopied := !isScalarKey(v.Type()) && (address == nil || literalOf(address) != nil)
	return slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.Slice:
			return use.X != v && !isVariable(address)
		case *ssa.Lookup:
			return use.Index == v && keyIsCopied
		case *ssa.MapUpdate:
			return use.Key == v && keyIsCopied
		}
		return false
	})
}

func isVariable(address ssa.Value) bool {
	switch address.(type) {
	case *ssa.Global, *ssa.Alloc, *ssa.FreeVar:
		return true
	}
	return false
}

// isScalarKey reports whether that compiler passes a key of the type by value.
func isScalarKey(t types.Type) bool {
	switch t := t.Underlying().(type) {
	case *types.Pointer, *types.Chan:
		return true
	case *types.Basic:
		narrow := slices.Contains([]types.BasicKind{types.Int8, types.Uint8, types.Int16, types.Uint16}, t.Kind())
		return t.Info()&(types.IsInteger|types.IsString) != 0 && !narrow
	}
	return false
}
