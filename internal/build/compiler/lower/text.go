package lower

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// Like the go command's compiler, this one makes no string that nobody can keep.

func isConcatenation(v ssa.Value) (*ssa.BinOp, bool) {
	op, ok := v.(*ssa.BinOp)
	return op, ok && op.Op == token.ADD && isString(op.Type())
}

// isPassedOver reports whether a sum is the a + b of a + b + c, and so is to have no parts. Of a longer chain, that is every other sum.
func (f *function) isPassedOver(sum *ssa.BinOp) bool {
	if len(*sum.Referrers()) != 1 || len(f.value(sum.X)) == 0 {
		return false
	}
	user, _ := (*sum.Referrers())[0].(ssa.Value)
	next, ok := isConcatenation(user)
	return ok && next.X == sum && next.Block() == sum.Block()
}

func (f *function) concatenate(sum *ssa.BinOp) value {
	switch {
	case f.isPassedOver(sum):
		return nil
	case len(f.value(sum.X)) == 0:
		first := sum.X.(*ssa.BinOp)
		return f.callRuntime("concat3", f.value(first.X), f.value(first.Y), f.value(sum.Y))
	}
	return f.callRuntime("concat", f.value(sum.X), f.value(sum.Y))
}

// bytesToString shares the bytes if the string is only compared or looked up, before anything can write them.
func (f *function) bytesToString(v *ssa.Convert) value {
	bytes := f.value(v.X)
	for _, use := range *v.Referrers() {
		if !onlyLooksAt(use) || !f.nothingWritesBetween(v, use) {
			return f.callRuntime("bytesToString", bytes)
		}
	}
	return bytes[:partCap]
}

func onlyLooksAt(use ssa.Instruction) bool {
	switch use := use.(type) {
	case *ssa.BinOp:
		return use.Op != token.ADD
	case *ssa.Lookup:
		return true
	}
	return false
}

// nothingWritesBetween goes back from last for as long as there is one way.
func (f *function) nothingWritesBetween(first, last ssa.Instruction) bool {
	const mostBlocks = 256
	order, block := f.instructions(f.source), last.Block()
	list := order[block.Index][:slices.Index(order[block.Index], last)]
	for range mostBlocks {
		for _, instr := range slices.Backward(list) {
			switch instr := instr.(type) {
			case *ssa.Convert, *ssa.BinOp, *ssa.If, *ssa.Jump, *ssa.FieldAddr, *ssa.IndexAddr, *ssa.Field, *ssa.Index, *ssa.Slice, *ssa.Lookup, *ssa.Extract, *ssa.ChangeType:
				if instr == first {
					return true
				}
			default:
				if !isLoad(instr) {
					return false
				}
			}
		}
		if len(block.Preds) != 1 {
			break
		}
		block = block.Preds[0]
		list = order[block.Index]
	}
	return false
}
