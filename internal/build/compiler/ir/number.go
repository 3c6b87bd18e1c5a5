package ir

import "github.com/wasmgc/wasmgc/internal/wasm"

// Value numbering finds what a function works out twice, mostly once others have been inlined in it. Expressions get
// the same number only if they are sure to have the same value. Then:
//
//   - a variable becomes its constant, or the first variable that still has its value;
//   - so does a load, or the whole right side of an assignment;
//   - a branch becomes a jump, if a branch on the way here has tested the same thing.
//
// It walks the dominator tree, and goes by two clocks. The era changes where paths join, and what is known of a
// variable with several writes lasts for one. The state changes then too, and at each effect. It is part of the number
// of a load, and of anything worked out from the bits of a reference, since a call may move the object.

type number int32

// A formula is what a number stands for.
type formula struct {
	kind  exprKind
	t     Type
	op    wasm.Opcode
	args  [3]number
	state number
	bits  uint64
	data  *Data
	fn    *Func
	g     *Global
}

// A test says that a value is 0 exactly when another is, or if negated when that is not.
type test struct {
	of      number
	negated bool
}

type meaning struct {
	constant *Expr
	test     test
}

type binding struct{ value, era number }

type numberer struct {
	f        *Func
	writes   []int
	children [][]*Block

	numbers  map[formula]number
	meanings []meaning
	values   scope[Var, binding]
	holders  scope[number, *Expr]
	// outcomes has 1 for a number that is known not to be 0, and -1 for one that is.
	outcomes scope[number, int8]

	era, state number
	// out has the new statements of the current block.
	out []stmt
}

// numberValues needs f to have been analysed, and leaves it in need of that again.
func (f *Func) numberValues() {
	n := numberer{f: f, writes: f.countWrites(), children: f.dominated(), numbers: map[formula]number{}, meanings: make([]meaning, 1)}
	n.era, n.state = n.fresh(), n.fresh()
	for _, param := range f.vars[:len(f.Params)] {
		n.bind(param, n.fresh())
	}
	n.visit(f.blocks[0])
}

func (n *numberer) fresh() number {
	next := number(len(n.meanings))
	n.meanings = append(n.meanings, meaning{test: test{of: next}})
	return next
}

func (n *numberer) visit(b *Block) {
	if len(b.preds) > 1 || b.index == 0 && len(b.preds) > 0 {
		n.era, n.state = n.fresh(), n.fresh()
	}
	n.out = make([]stmt, 0, len(b.stmts))
	for _, s := range b.stmts {
		n.stmt(s)
	}
	var tested test
	if b.exit == exitBranch {
		tested = n.branch(b)
	} else {
		b.args = n.exprs(b.args)
	}
	b.stmts = n.out

	era, state, values, holders, outcomes := n.era, n.state, n.values.mark(), n.holders.mark(), n.outcomes.mark()
	for _, child := range n.children[b.index] {
		if b.exit == exitBranch && len(child.preds) == 1 {
			if n.outcomes.set(tested.of, 1); (child == b.succs[0]) == tested.negated {
				n.outcomes.set(tested.of, -1)
			}
		}
		n.visit(child)
		n.era, n.state = era, state
		n.values.restore(values)
		n.holders.restore(holders)
		n.outcomes.restore(outcomes)
	}
}

// branch returns what b tests, or makes it jump if that is known.
func (n *numberer) branch(b *Block) test {
	cond, value := n.expr(b.args[0])
	t := n.meanings[value].test
	outcome := n.outcomes.get(t.of)
	if c := n.meanings[t.of].constant; c != nil {
		if bits, plain := c.Bits(); plain && bits == 0 {
			outcome = -1
		} else if plain || c.bits == 0 { // no data or function is at 0
			outcome = 1
		}
	}
	switch {
	case outcome == 0:
		b.args = []*Expr{cond}
	case outcome > 0 != t.negated:
		b.jumpTo(b.succs[0])
	default:
		b.jumpTo(b.succs[1])
	}
	return t
}

func (n *numberer) stmt(s stmt) {
	if s.kind == stmtAssign {
		e, value := n.operate(s.args[0])
		to := n.f.vars[s.dst[0]]
		if holder := n.holder(value, e.Type); holder != nil {
			e = holder
		}
		if e.Type != to.Type && n.meanings[value].constant == nil {
			value = n.fresh() // a reference and its bits go their own ways
		}
		if e != s.args[0] {
			s.args = []*Expr{e}
		}
		n.out = append(n.out, s)
		n.bind(to, value)
		return
	}
	s.args = n.exprs(s.args)
	if n.out = append(n.out, s); s.kind != stmtKeep {
		n.state = n.fresh()
	}
	for _, v := range s.dst {
		value := n.fresh()
		if n.bind(n.f.vars[v], value); s.callee != nil && s.callee.neverZero {
			n.outcomes.set(value, 1)
		}
	}
}

func (n *numberer) bind(variable *Expr, value number) {
	if n.values.set(variable.v, binding{value, n.era}); n.holder(value, variable.Type) == nil {
		n.holders.set(value, variable)
	}
}

// valueOf returns 0 if nothing is known.
func (n *numberer) valueOf(v Var) number {
	if b := n.values.get(v); b.era == n.era || int(v) >= len(n.writes) || n.writes[v] == 1 {
		return b.value
	}
	return 0
}

// holder returns a constant or a variable of the given type that has a value now, or nil.
func (n *numberer) holder(value number, t Type) *Expr {
	if c := n.meanings[value].constant; c != nil {
		if c.Type != t {
			c = &Expr{Type: t, bits: c.bits, data: c.data, fn: c.fn}
		}
		return c
	}
	if v := n.holders.get(value); v != nil && v.Type == t && n.valueOf(v.v) == value {
		return v
	}
	return nil
}

func (n *numberer) exprs(list []*Expr) []*Expr {
	return mapExprs(list, func(e *Expr) *Expr {
		e, _ = n.expr(e)
		return e
	})
}

// expr is operate for a part of an expression. A load gets a variable, in case it is wanted again.
func (n *numberer) expr(e *Expr) (*Expr, number) {
	e, value := n.operate(e)
	if e.kind == exprOp {
		return e, value
	}
	if holder := n.holder(value, e.Type); holder != nil {
		return holder, value
	}
	if e.isLoad() {
		variable := n.f.newVar(e.Type)
		n.out = append(n.out, stmt{kind: stmtAssign, dst: []Var{variable.v}, args: []*Expr{e}})
		n.bind(variable, value)
		return variable, value
	}
	return e, value
}

// operate returns e with its operands simplified, and its number.
func (n *numberer) operate(e *Expr) (*Expr, number) {
	if e.kind == exprVar {
		if n.valueOf(e.v) == 0 {
			n.bindUnknown(e)
		}
		return e, n.valueOf(e.v)
	}
	key, i := formula{kind: e.kind, t: e.Type, op: e.op, bits: e.bits, data: e.data, fn: e.fn, g: e.global}, 0
	args := mapExprs(e.args, func(arg *Expr) *Expr {
		arg, key.args[i] = n.expr(arg)
		if i++; arg.Type == Ref && arg.kind != exprConst {
			key.state = n.state
		}
		return arg
	})
	if changed := e.with(args); changed != e {
		if e = changed; len(e.args) != len(args) || &e.args[0] != &args[0] { // it has been folded
			return n.operate(e)
		}
	}
	if e.kind != exprOp && e.kind != exprConst {
		key.state = n.state
	}
	return e, n.numberOf(key, e)
}

// bindUnknown gives a number to whatever a variable has. That lasts for the era, even if it has one write, which is then not on the way here.
func (n *numberer) bindUnknown(variable *Expr) {
	n.writes[variable.v] = max(n.writes[variable.v], 2)
	n.bind(variable, n.fresh())
}

func (n *numberer) numberOf(key formula, e *Expr) number {
	if value, ok := n.numbers[key]; ok {
		return value
	}
	value := n.fresh()
	n.numbers[key] = value
	negation := func(of number) test { return test{n.meanings[of].test.of, !n.meanings[of].test.negated} }
	switch other, compares := opposite[e.op]; {
	case e.kind == exprConst:
		n.meanings[value].constant = e
	case e.kind != exprOp:
	case e.op == wasm.I32Eqz, e.op == wasm.I32Eq && e.args[1].isZero():
		n.meanings[value].test = negation(key.args[0])
	case e.op == wasm.I32Ne && e.args[1].isZero():
		n.meanings[value].test = n.meanings[key.args[0]].test
	case compares:
		if key.op = other; n.numbers[key] != 0 {
			n.meanings[value].test = negation(n.numbers[key])
		}
	}
	return value
}
