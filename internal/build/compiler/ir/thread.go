package ir

import "slices"

// An inlined predicate, or a type assertion, sets a variable on several paths, which then join only to test it.
// Each path gets the test for itself, and if it has set a constant then it needs none.

// threadJumps needs f to have been analysed, and leaves it in need of that again.
func (f *Func) threadJumps() {
	for _, join := range f.blocks {
		v, ok := join.onlyTests()
		if !ok || len(join.preds) < 2 || join.isLoopHead() {
			continue
		}
		for _, pred := range join.preds {
			value := pred.valueOnEdge(v, join)
			if value == nil {
				continue
			}
			if bits, known := substitute(join.args, func(Var) *Expr { return value })[0].Bits(); known {
				pred.succs[slices.Index(pred.succs, join)] = join.succs[1-min(bits, 1)]
			} else {
				pred.exit, pred.args, pred.succs = exitBranch, join.args, slices.Clone(join.succs)
			}
		}
	}
}

// onlyTests reports whether b does nothing but branch on one read of one variable, and returns that.
func (b *Block) onlyTests() (v Var, ok bool) {
	reads := 0
	eachVar(b.args, func(read Var) { v, reads = read, reads+1 })
	return v, len(b.stmts) == 0 && b.exit == exitBranch && reads == 1 && b.succs[0] != b.succs[1]
}

// valueOnEdge returns what the last statement of b to set v gives it, or else a constant that will do as well for join's test, or nil.
func (b *Block) valueOnEdge(v Var, join *Block) *Expr {
	if !slices.Contains(b.succs, join) || b.exit == exitTable {
		return nil
	}
	if b.exit == exitBranch {
		return b.outcome(v, join, join)
	}
	for _, s := range slices.Backward(b.stmts) {
		if slices.Contains(s.dst, v) && s.kind == stmtAssign {
			return s.args[0]
		} else if slices.Contains(s.dst, v) {
			return nil
		}
	}
	// Any way in that b has gained comes from threading that branch, and so has the same outcome.
	if len(b.preds) == 1 && b.preds[0].exit == exitBranch {
		return b.preds[0].outcome(v, b, join)
	}
	return nil
}

// outcome returns 1 or 0 for v on the way from b to a successor, if both b and join branch on v itself, or else nil.
func (b *Block) outcome(v Var, to, join *Block) *Expr {
	isV := func(e *Expr) bool { return e.kind == exprVar && e.v == v }
	switch {
	case !isV(b.args[0]) || !isV(join.args[0]) || b.succs[0] == b.succs[1]:
		return nil
	case to == b.succs[0]:
		return Int32(1)
	}
	return Int32(0)
}
