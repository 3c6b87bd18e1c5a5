package ir

import "slices"

// wazero inlines nothing, and a call there costs as much as a small function's
// whole body. Inlining also spares the frame that a call may need.

const (
	// maxInlined is the size of the largest function that is inlined, and maxInlinedInLoop the same for a call in a loop.
	maxInlined, maxInlinedInLoop = 20, 50
	// maxInlineGrowth is how much inlining may add to one function.
	maxInlineGrowth = 800
)

// inlineAll inlines small functions, callees first.
func inlineAll(funcs []*Func) {
	// sizes has an entry once a function is visited, which is 0 until it is
	// finished and stays 0 if the function cannot be inlined.
	sizes, others := map[*Func]int{}, map[*Func]*Func{}
	var visit func(f *Func)
	visit = func(f *Func) {
		if _, seen := sizes[f]; seen || f.blocks == nil {
			return
		}
		if sizes[f] = 0; !f.Cold {
			f.callDirectly(others)
		}
		for _, callee := range f.callees() {
			visit(callee)
		}
		if !f.Cold {
			f.inlineCalls(sizes)
		}
		if f.Landing != nil || f.scratch != 0 || f.Panics || f.staysCall || f.size() > 4*maxInlinedInLoop {
			return
		}
		switch f.simplify(); {
		case slices.ContainsFunc(f.blocks, (*Block).isLoopHead):
		case !slices.Contains(f.callees(), f):
			sizes[f] = f.size()
		case f.size() <= maxInlinedInLoop && !f.Cold:
			f.unroll()
		}
	}
	for _, f := range funcs {
		visit(f)
	}
}

// size counts operations. A way to a panic counts little, whatever it has.
func (f *Func) size() int {
	size := 1
	for _, b := range f.blocks {
		if b.exit == exitUnreachable {
			size++
			continue
		}
		b.eachStmt(func(s *stmt) {
			if s.callee != nil {
				size += 3 + len(s.args)/2
			} else if s.kind != stmtAssign && len(s.args) > 0 {
				size++
			}
			for _, arg := range s.args {
				arg.walk(func(e *Expr) { size += min(len(e.args), 1) })
			}
		})
	}
	return size
}

func (f *Func) inlineCalls(sizes map[*Func]int) {
	growth, inLoop := 0, f.blocksInLoops()
	// The calls in loops have the first claim.
	for _, limit := range []int{maxInlinedInLoop, maxInlined} {
		f.replaceCallsIn(func(b *Block) bool { return inLoop[b] || limit == maxInlined }, func(b *Builder, call stmt) bool {
			size := sizes[call.callee]
			if size == 0 || b.Block.rare || size > limit || growth > maxInlineGrowth && size > 4+len(call.args) {
				return false
			}
			growth += size
			b.inline(call)
			return true
		})
	}
}

// unroll inlines a function in itself, once. In a walk of a tree, that spares all the calls for the leaves or all those for their parents.
func (f *Func) unroll() {
	original := &Func{Params: f.Params, Results: f.Results}
	b, params := original.Define()
	results := b.NewVars(f.Results...)
	call := stmt{callee: f, args: params}
	for _, result := range results {
		call.dst = append(call.dst, result.v)
	}
	b.inline(call)
	b.Return(results...)
	original.analyse()
	f.replaceCalls(func(b *Builder, call stmt) bool {
		if call.callee != f {
			return false
		}
		call.callee = original
		b.inline(call)
		return true
	})
}

func (f *Func) replaceCalls(replace func(b *Builder, call stmt) bool) {
	f.replaceCallsIn(func(*Block) bool { return true }, replace)
}

// replaceCallsIn offers each call in the wanted blocks to replace, which either builds what stands for it or returns false.
// It leaves out those on the way to a panic.
func (f *Func) replaceCallsIn(wanted func(*Block) bool, replace func(b *Builder, call stmt) bool) {
	for _, block := range f.blocks {
		if block.exit == exitUnreachable || !slices.ContainsFunc(block.stmts, func(s stmt) bool { return s.kind == stmtCall }) || !wanted(block) {
			continue
		}
		old, b := *block, Builder{f, block}
		block.stmts = make([]stmt, 0, len(old.stmts))
		for _, s := range old.stmts {
			if s.kind != stmtCall || !replace(&b, s) {
				b.add(s)
			}
		}
		b.end(old.exit, old.args, old.succs...)
	}
}

// inline adds a copy of the function that call calls.
func (b *Builder) inline(call stmt) {
	f, callee := b.Func, call.callee
	vars, writes := make([]*Expr, len(callee.vars)), callee.countWrites()
	own := func(v Var) *Expr {
		if vars[v] == nil {
			vars[v] = f.newVar(callee.vars[v].Type)
		}
		return vars[v]
	}
	for i, arg := range call.args {
		if writes[i] == 1 && arg.kind <= exprVar {
			vars[i] = arg
		} else {
			b.Assign(own(Var(i)), arg)
		}
	}
	rename := func(args []*Expr) []*Expr { return substitute(args, own) }
	results := make([]*Expr, len(call.dst))
	for i, v := range call.dst {
		results[i] = f.vars[v]
	}

	copies := make([]*Block, len(callee.blocks))
	for i := range copies {
		copies[i] = f.newBlock()
		copies[i].rare = callee.blocks[i].rare
	}
	after := f.newBlock()
	b.Jump(copies[0])
	for i, block := range callee.blocks {
		b.Block = copies[i]
		for _, s := range block.stmts {
			s.args, s.dst = rename(s.args), append([]Var(nil), s.dst...)
			for j, v := range s.dst {
				s.dst[j] = own(v).v
			}
			if s.kind == stmtCall {
				s.place = s.place.inlinedAt(call.place)
			}
			b.add(s)
		}
		if block.exit == exitReturn {
			b.AssignAll(results, rename(block.args))
			b.Jump(after)
			continue
		}
		var succs []*Block
		for _, succ := range block.succs {
			succs = append(succs, copies[succ.index])
		}
		b.end(block.exit, rename(block.args), succs...)
	}
	b.Block = after
}
