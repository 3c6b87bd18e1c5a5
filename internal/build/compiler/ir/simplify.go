package ir

import "slices"

// simplify tidies what a front end leaves behind. Less code means less for the
// engine to compile, and fewer variables for roots.go to think live.
func (f *Func) simplify() {
	f.analyse()
	f.joinBlocks()
	f.foldTemporaries()
	f.threadJumps()
	f.analyse()
	f.numberValues()
	f.analyse()
	f.removeDeadAssignments()
	f.joinBlocks()
	f.foldTemporaries()
}

// removeDeadAssignments keeps only the variables that an effect depends on.
func (f *Func) removeDeadAssignments() {
	values := make([][]*Expr, len(f.vars))
	needed := make([]bool, len(f.vars))
	var work []Var
	need := func(v Var) {
		if !needed[v] {
			needed[v], work = true, append(work, v)
		}
	}
	for _, b := range f.blocks {
		for i := range b.stmts {
			if s := &b.stmts[i]; s.kind == stmtAssign {
				values[s.dst[0]] = append(values[s.dst[0]], s.args[0])
			} else {
				eachVar(s.args, need)
			}
		}
		eachVar(b.args, need)
	}
	for i := 0; i < len(work); i++ {
		eachVar(values[work[i]], need)
	}
	for _, b := range f.blocks {
		b.stmts = slices.DeleteFunc(b.stmts, func(s stmt) bool { return s.kind == stmtAssign && !needed[s.dst[0]] })
	}
}

// joinBlocks skips empty blocks, and merges a block with a successor that has
// no other way in.
func (f *Func) joinBlocks() {
	for _, b := range f.blocks {
		for i, succ := range b.succs {
			// Going only forwards leaves an empty endless loop alone.
			for len(succ.stmts) == 0 && succ.exit == exitJump && succ.succs[0].index > succ.index {
				succ = succ.succs[0]
			}
			b.succs[i] = succ
		}
		if b.exit == exitBranch && b.succs[0] == b.succs[1] {
			b.jumpTo(b.succs[0])
		}
	}
	f.analyse()
	for _, b := range f.blocks {
		for b.exit == exitJump && len(b.succs[0].preds) == 1 && b.succs[0] != b {
			next := b.succs[0]
			b.stmts, b.exit, b.args, b.succs = append(b.stmts, next.stmts...), next.exit, next.args, next.succs
			b.rare, *next = b.rare || next.rare, Block{}
		}
	}
	f.analyse()
}

// foldTemporaries moves a value that is used once, by the very next statement,
// into that statement. It then stays on the operand stack.
func (f *Func) foldTemporaries() {
	reads := make([]int, len(f.vars))
	f.eachArgs(func(args []*Expr) { eachVar(args, func(v Var) { reads[v]++ }) })
	writes := f.countWrites()
	for _, b := range f.blocks {
		kept := b.stmts[:0]
		absorb := func(args []*Expr) []*Expr {
			for len(kept) > 0 {
				last, found := kept[len(kept)-1], false
				if last.kind != stmtAssign || reads[last.dst[0]] != 1 || writes[last.dst[0]] != 1 {
					break
				}
				args = substitute(args, func(v Var) *Expr {
					if v != last.dst[0] {
						return nil
					}
					found = true
					return last.args[0]
				})
				if !found {
					break
				}
				kept = kept[:len(kept)-1]
			}
			return args
		}
		for _, s := range b.stmts {
			s.args = absorb(s.args)
			kept = append(kept, s)
		}
		b.args = absorb(b.args)
		b.stmts = kept
	}
}

// countWrites counts the places that set each variable. A call sets the parameters.
func (f *Func) countWrites() []int {
	writes := make([]int, len(f.vars))
	for i := range f.Params {
		writes[i]++
	}
	for _, b := range f.blocks {
		for i := range b.stmts {
			for _, v := range b.stmts[i].dst {
				writes[v]++
			}
		}
	}
	return writes
}
