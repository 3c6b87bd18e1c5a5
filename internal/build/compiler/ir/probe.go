package ir

import "github.com/wasmgc/wasmgc/internal/wasm"

// address.go says what probes are for. One too few or too many costs only time or space, so this
// follows the engine roughly.

// An access is of the bytes up to reach from an address, in an object that goes on to end.
type access struct {
	addr       *Expr
	reach, end uint32
}

// eachAccess visits those of a statement that have a variable for an address.
func (s *stmt) eachAccess(visit func(access)) {
	note := func(addr *Expr, op wasm.Opcode, offset, end uint32) {
		if addr.kind == exprVar {
			visit(access{addr, offset + op.Width(), end})
		}
	}
	for _, arg := range s.args {
		arg.walk(func(e *Expr) {
			if e.isLoad() {
				note(e.args[0], e.op, uint32(e.bits), e.end)
			}
		})
	}
	if s.kind == stmtStore || s.kind == stmtStoreRef {
		note(s.args[len(s.args)-2], s.op, s.offset, s.end)
	}
}

// A check is how far from an address the engine has checked, and in which stretch between two joins.
type check struct{ reach, stretch uint32 }

// A use is how often a variable is an address, and the greatest reach from it.
type use struct{ count, reach uint32 }

type prober struct {
	f        *Func
	zero     *Expr
	children [][]*Block
	uses     []use
	checks   scope[Var, check]
	// stretches counts those so far, and unused is what probes are assigned to.
	stretches uint32
	unused    *Expr
}

func (f *Func) addProbes(zero *Expr) {
	p := prober{f: f, zero: zero, children: f.dominated(), uses: make([]use, len(f.vars)), stretches: 1, unused: f.newVar(I32)}
	f.eachStmt(func(s *stmt) {
		s.eachAccess(func(a access) {
			p.uses[a.addr.v] = use{p.uses[a.addr.v].count + 1, max(p.uses[a.addr.v].reach, a.reach)}
		})
	})
	p.visit(f.blocks[0], p.stretches)
}

func (p *prober) visit(block *Block, stretch uint32) {
	join := func() {
		p.stretches++
		stretch = p.stretches
	}
	if len(block.preds) > 1 {
		join()
	}
	p.f.rebuild(block, func(b *Builder, s *stmt) {
		s.eachAccess(func(a access) {
			c := p.checks.get(a.addr.v)
			if p.uses[a.addr.v].count == 1 || c.stretch == stretch && c.reach >= a.reach {
				return
			}
			// After a join, wazero takes only the first read of a variable for the value that it had before. This keeps that one.
			if c.stretch != stretch {
				b.Assign(a.addr, a.addr)
			}
			p.checks.set(a.addr.v, check{p.probe(b, a), stretch})
		})
		if s.kind == stmtBulk || s.callee != nil && s.callee.ImportModule != "" { // the linker's code has joins too
			join()
		}
		for _, v := range s.dst {
			if p.uses[v].count > 1 {
				p.checks.set(v, check{0, stretch})
			}
		}
	})
	mark := p.checks.mark()
	for _, child := range p.children[block.index] {
		p.visit(child, stretch)
		p.checks.restore(mark)
	}
}

// probe comes before an access that needs a check, and returns how far that reaches.
func (p *prober) probe(b *Builder, a access) uint32 {
	if a.addr == p.zero {
		last := Load(I32, wasm.I32Load8U, p.zero, ^uint32(0))
		last.data = StaticEnd
		b.Assign(p.unused, last)
		return ^uint32(0)
	}
	reach := min(a.end, p.uses[a.addr.v].reach)
	if reach > a.reach {
		b.Assign(p.unused, Load(I32, wasm.I32Load8U, a.addr, reach-1))
	}
	return max(reach, a.reach)
}
