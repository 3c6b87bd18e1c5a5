package lower

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/wasmgc/wasmgc/internal/build/compiler/load"
)

// instructions returns the instructions of each block of fn, in the order to run them.
func (k *facts) instructions(fn *ssa.Function) [][]ssa.Instruction {
	return memo(k.orders, fn, func() [][]ssa.Instruction {
		var edges []token.Pos
		if fn.Syntax() != nil && (k.IsUser(fn.Syntax().Pos()) || k.Full && k.OriginAt(fn.Syntax().Pos()) == load.FromGOROOT) {
			edges = statementEdges(fn.Syntax())
		}
		blocks := make([][]ssa.Instruction, len(fn.Blocks))
		for i, b := range fn.Blocks {
			if blocks[i] = b.Instrs; edges != nil {
				blocks[i] = delayReads(slices.Clone(b.Instrs), edges)
			}
			if b != fn.Recover && fn.Recover != nil {
				blocks[i] = withRunDefers(blocks[i])
			}
		}
		return blocks
	})
}

// withRunDefers restores the RunDefers before a return. The SSA builder drops it
// from a function whose only defers are in the bodies of ranges over functions.
func withRunDefers(list []ssa.Instruction) []ssa.Instruction {
	ret, returns := list[len(list)-1].(*ssa.Return)
	if !returns || slices.ContainsFunc(list, func(instr ssa.Instruction) bool { _, ok := instr.(*ssa.RunDefers); return ok }) {
		return list
	}
	// The results are loaded just before the return.
	return slices.Insert(slices.Clone(list), len(list)-1-len(ret.Results), ssa.Instruction(new(ssa.RunDefers)))
}
