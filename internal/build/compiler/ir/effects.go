package ir

import "slices"

// markSafepoints finds the calls during which objects may be freed or moved.
//
// A call that allocates only on its way to a panic is not one, as the caller
// never runs again. That keeps nil and bounds checks from giving every function
// a frame. The exception is a function with a landing block, which does run
// again, after any call that unwinds.
func markSafepoints(funcs []*Func) {
	// resumers has the callers that may return after the call.
	callers, resumers := map[*Func][]*Func{}, map[*Func][]*Func{}
	for _, f := range funcs {
		for _, callee := range f.callees() {
			callers[callee] = append(callers[callee], f)
		}
		for _, callee := range f.calleesBeforeReturn() {
			resumers[callee] = append(resumers[callee], f)
		}
	}
	var collects, unwinds func(f *Func)
	collects = func(f *Func) {
		f.Collects = true
		for _, caller := range resumers[f] {
			if !caller.Collects {
				collects(caller)
			}
		}
	}
	unwinds = func(f *Func) {
		f.mayUnwind = true
		for _, caller := range callers[f] {
			if !caller.mayUnwind {
				unwinds(caller)
			}
		}
	}
	for _, f := range funcs {
		if f.Collects || f.Landing != nil {
			collects(f)
		}
		if f.Panics {
			unwinds(f)
		}
	}
	for _, f := range funcs {
		for _, b := range f.blocks {
			for i := range b.stmts {
				if s := &b.stmts[i]; s.callee != nil && (s.callee.Collects && !s.callee.Panics || f.Landing != nil && s.callee.mayUnwind) {
					s.safepoint = new(safepoint)
				}
			}
		}
	}
}

// calleesBeforeReturn is callees without the calls from which no return can be reached.
func (f *Func) calleesBeforeReturn() []*Func {
	returns := map[*Block]bool{}
	for changed := true; changed; {
		changed = false
		for _, b := range slices.Backward(f.blocks) {
			if !returns[b] && (b.exit == exitReturn || slices.ContainsFunc(b.succs, func(s *Block) bool { return returns[s] })) {
				returns[b], changed = true, true
			}
		}
	}
	live := Func{Members: f.Members, blocks: slices.DeleteFunc(slices.Clone(f.blocks), func(b *Block) bool { return !returns[b] })}
	return live.callees()
}

// addUnwinding lets a function that panics get back to a landing block.
//
// It sets the flag and returns. Each function on the way tests the flag after
// the call, and returns too. Only functions that can run below a landing block
// need those tests, so a program with none pays nothing. Wasm exceptions would
// do the same, but wazero copies the whole stack on entering a try_table.
func addUnwinding(funcs []*Func, flag *Global) {
	below := map[*Func]bool{}
	var visit func(f *Func)
	visit = func(f *Func) {
		if !below[f] {
			below[f] = true
			for _, callee := range f.callees() {
				visit(callee)
			}
		}
	}
	for _, f := range funcs {
		if f.Landing != nil {
			visit(f)
		}
	}
	for _, f := range funcs {
		if below[f] && f.blocks != nil {
			f.addUnwindTests(flag)
		}
	}
}

func (f *Func) addUnwindTests(flag *Global) {
	blocks, landing := f.blocks, f.Landing
	if landing == nil {
		landing = f.newBlock()
		landing.exit, landing.args = exitReturn, Zeros(f.Results)
	}
	landing.rare = true
	for _, block := range blocks {
		old := *block
		b := Builder{f, block}
		block.stmts = nil
		for _, s := range old.stmts {
			switch b.add(s); {
			case s.callee == nil || !s.callee.mayUnwind:
			case s.callee.Panics:
				b.Seldom()
				b.Jump(landing)
			default:
				b.JumpIf(flag.Get(), landing)
			}
		}
		b.end(old.exit, old.args, old.succs...)
	}
}
