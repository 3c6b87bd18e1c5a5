package ir

import "github.com/wasmgc/wasmgc/internal/wasm"

// wazero checks the bounds of every access with a branch, unless one that reaches as far has used the very same value as
// its address. It finds no common expressions, and to it each constant is another value. So:
//
//   - A sum that is the address of several accesses is kept in a variable, until either of its terms is set. This
//     pass follows roots.go, so a reference that may have moved has been set.
//   - Static data is at an offset from a variable that is always 0.
//   - A load that nothing uses, called a probe, comes before the first access with an address, and reaches as far into the
//     object as any. wazero keeps its check and drops the load.

// A Site is the memory at Base + Index + Offset.
type Site struct {
	Base, Index *Expr
	Offset      uint32
	// End, unless it is 0, is a further offset up to which the same object is sure to go on.
	End uint32
}

// Load is the function of that name.
func (s Site) Load(t Type, op wasm.Opcode) *Expr {
	e := Load(t, op, Add(s.Base, s.Index), s.Offset)
	e.end = s.End
	return e
}

// LoadRoot is the function of that name.
func (s Site) LoadRoot() *Expr {
	e := s.Load(Ref, wasm.I32Load)
	e.kind = exprLoad
	return e
}

// StoreAt is Store for a site.
func (b *Builder) StoreAt(op wasm.Opcode, s Site, value *Expr) {
	b.add(stmt{kind: stmtStore, op: op, offset: s.Offset, end: s.End, args: []*Expr{Add(s.Base, s.Index), value}})
}

// StoreRef writes a reference into the object at Base, with the store import.
func (b *Builder) StoreRef(store *Func, s Site, value *Expr) {
	b.add(stmt{kind: stmtStoreRef, op: wasm.I32Store, offset: s.Offset, end: s.End, callee: store, args: []*Expr{s.Base, s.Index, value}})
}

// A term is a variable or a constant, and a sum is two of them.
type term struct {
	kind exprKind
	v    Var
	bits uint64
	data *Data
}

type sum [2]term

func sumOf(addr *Expr) (s sum, ok bool) {
	if addr.kind != exprOp || addr.op != wasm.I32Add {
		return s, false
	}
	for i, e := range addr.args {
		if s[i] = (term{e.kind, e.v, e.bits, e.data}); e.kind > exprVar || e.fn != nil {
			return s, false
		}
	}
	return s, true
}

// address returns what a store adds its offset to.
func (s *stmt) address() *Expr {
	if s.kind == stmtStoreRef {
		return Add(s.args[0], s.args[1])
	}
	return s.args[0]
}

// eachAddress visits that of each access in a statement.
func (s *stmt) eachAddress(visit func(addr *Expr)) {
	for _, arg := range s.args {
		arg.walk(func(e *Expr) {
			if e.isLoad() {
				visit(e.args[0])
			}
		})
	}
	if s.kind == stmtStore || s.kind == stmtStoreRef {
		visit(s.address())
	}
}

type addresser struct {
	f *Func
	// shared numbers the sums that have variables, and users has those numbers for each term.
	shared map[sum]int
	vars   []*Expr
	users  map[Var][]int
	// zero is nil unless static data is used several times.
	zero *Expr
}

// shareAddresses comes last. It gives a reference's store its final arguments, which are the object, the address and the value.
func (f *Func) shareAddresses() {
	a := addresser{f: f, shared: map[sum]int{}, users: map[Var][]int{}}
	a.choose()
	stale := f.forward(len(a.vars), set.fill, func(s *stmt, stale set) { a.step(s, stale, func(int, *Expr) {}) })
	for _, block := range f.blocks {
		f.rebuild(block, func(b *Builder, s *stmt) {
			a.step(s, stale[block.index], func(i int, addr *Expr) { b.Assign(a.vars[i], addr) })
			a.rewrite(b, s)
		})
	}
	f.addProbes(a.zero)
}

func (a *addresser) choose() {
	seen, statics := map[sum]int{}, 0
	a.f.eachStmt(func(s *stmt) {
		s.eachAddress(func(addr *Expr) {
			if addr.kind == exprConst && addr.data != nil {
				statics++
			}
			if key, ok := sumOf(addr); !ok {
				return
			} else if seen[key]++; seen[key] == 2 {
				a.shared[key] = len(a.vars)
				eachVar(addr.args, func(v Var) { a.users[v] = append(a.users[v], len(a.vars)) })
				a.vars = append(a.vars, a.f.newVar(I32))
			}
		})
	})
	if statics > 1 {
		a.zero = a.f.newVar(I32)
	}
}

func (a *addresser) numberOf(addr *Expr) (i int, ok bool) {
	key, ok := sumOf(addr)
	if ok {
		i, ok = a.shared[key]
	}
	return i, ok
}

// step follows the sums whose variables may be out of date, and has those that a statement needs worked out.
func (a *addresser) step(s *stmt, stale set, refresh func(i int, addr *Expr)) {
	s.eachAddress(func(addr *Expr) {
		if i, ok := a.numberOf(addr); ok && stale.has(i) {
			stale.remove(i)
			refresh(i, addr)
		}
	})
	for _, v := range s.dst {
		for _, i := range a.users[v] {
			stale.add(i)
		}
	}
}

// split returns the address to use, and what to add to the offset.
func (a *addresser) split(addr *Expr) (base *Expr, data *Data, more uint32) {
	if i, ok := a.numberOf(addr); ok {
		return a.vars[i], nil, 0
	}
	if data, offset := addr.Static(); data != nil && a.zero != nil && offset < data.Size {
		return a.zero, data, offset
	}
	return addr, nil, 0
}

func (a *addresser) rewriteLoads(e *Expr) *Expr {
	if e = e.with(mapExprs(e.args, a.rewriteLoads)); !e.isLoad() {
		return e
	}
	base, data, more := a.split(e.args[0])
	if base == e.args[0] || data != nil && e.data != nil {
		return e
	}
	if e = e.with([]*Expr{base}); data != nil {
		e.data, e.bits = data, e.bits+uint64(more)
	}
	return e
}

func (a *addresser) rewrite(b *Builder, s *stmt) {
	switch s.args = mapExprs(s.args, a.rewriteLoads); s.kind {
	case stmtStore:
		base, data, more := a.split(s.args[0])
		s.args, s.data, s.offset = []*Expr{base, s.args[1]}, data, s.offset+more
	case stmtStoreRef:
		s.args = []*Expr{b.Let(s.args[0]), s.args[1], b.Let(s.args[2])}
		addr := s.address()
		if i, ok := a.numberOf(addr); ok {
			addr = a.vars[i]
		}
		s.args[1] = b.Let(addr)
	}
}
