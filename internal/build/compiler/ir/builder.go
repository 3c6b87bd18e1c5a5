package ir

import "github.com/wasmgc/wasmgc/internal/wasm"

// Builder adds statements to the end of a block.
type Builder struct {
	Func  *Func
	Block *Block
}

// Define gives f a body, and returns a builder at its entry and its parameters.
func (f *Func) Define() (*Builder, []*Expr) {
	params := make([]*Expr, len(f.Params))
	for i, t := range f.Params {
		params[i] = f.newVar(t)
	}
	return &Builder{f, f.newBlock()}, params
}

// NewBlock returns an empty block.
func (b *Builder) NewBlock() *Block { return b.Func.newBlock() }

// NewVars returns a new variable of each type.
func (b *Builder) NewVars(types ...Type) []*Expr {
	vars := make([]*Expr, len(types))
	for i, t := range types {
		vars[i] = b.Func.newVar(t)
	}
	return vars
}

func (b *Builder) add(s stmt) { b.Block.stmts = append(b.Block.stmts, s) }

// Assign sets a variable.
func (b *Builder) Assign(variable, value *Expr) {
	b.add(stmt{kind: stmtAssign, dst: []Var{variable.v}, args: []*Expr{value}})
}

// NewVar returns a new variable that holds value.
func (b *Builder) NewVar(value *Expr) *Expr {
	variable := b.Func.newVar(value.Type)
	b.Assign(variable, value)
	return variable
}

// Let evaluates value now, unless it is a constant or a variable already.
func (b *Builder) Let(value *Expr) *Expr {
	if value.kind == exprConst || value.kind == exprVar {
		return value
	}
	return b.NewVar(value)
}

// AssignAll sets several variables as if at the same instant.
func (b *Builder) AssignAll(variables, values []*Expr) {
	values = append([]*Expr(nil), values...)
	for i := range values {
		overwritten := false
		eachVar(values[i:i+1], func(v Var) {
			for _, earlier := range variables[:i] {
				overwritten = overwritten || earlier.v == v
			}
		})
		if overwritten {
			values[i] = b.NewVar(values[i])
		}
	}
	for i, variable := range variables {
		if values[i].kind != exprVar || values[i].v != variable.v {
			b.Assign(variable, values[i])
		}
	}
}

// SetGlobal sets a global.
func (b *Builder) SetGlobal(g *Global, value *Expr) {
	b.add(stmt{kind: stmtSetGlobal, global: g, args: []*Expr{value}})
}

// Store writes memory at addr + offset with a store instruction and no barrier.
func (b *Builder) Store(op wasm.Opcode, addr *Expr, offset uint32, value *Expr) {
	b.add(stmt{kind: stmtStore, op: op, offset: offset, args: []*Expr{addr, value}})
}

// Seldom says that the current block is not often reached.
func (b *Builder) Seldom() { b.Block.rare = true }

// Keep keeps the references among values alive up to this point.
func (b *Builder) Keep(values ...*Expr) { b.add(stmt{kind: stmtKeep, args: values}) }

// Call calls a function and returns its results.
func (b *Builder) Call(callee *Func, args ...*Expr) []*Expr {
	s := stmt{kind: stmtCall, callee: callee, args: args}
	if b.Func.Locate != nil {
		s.place = b.Func.Locate(callee)
	}
	results := b.NewVars(callee.Results...)
	for _, result := range results {
		s.dst = append(s.dst, result.v)
	}
	if b.add(s); callee.Panics {
		b.end(exitUnreachable, nil)
	}
	return results
}

// HasScratch reports whether the function can take that many more bytes with Scratch.
func (b *Builder) HasScratch(size uint32) bool { return b.Func.scratch+size <= maxFuncScratch }

// Scratch reserves bytes outside the heap until the function returns, and gives
// their address. They are not zeroed, and must not hold references.
func (b *Builder) Scratch(size uint32) *Expr {
	f := b.Func
	if f.scratch == 0 {
		f.scratchBase = f.newVar(I32).v
	}
	addr := Add(f.vars[f.scratchBase], Int32(f.scratch))
	f.scratch += max(size+7, 8) &^ 7
	return addr
}

// end closes the block. Whatever is added before the next move to a block is
// unreachable.
func (b *Builder) end(exit exitKind, args []*Expr, succs ...*Block) {
	b.Block.exit, b.Block.args, b.Block.succs = exit, args, succs
	b.Block = &Block{}
}

// Jump ends the block with a jump.
func (b *Builder) Jump(to *Block) { b.end(exitJump, nil, to) }

// Return ends the block with a return.
func (b *Builder) Return(results ...*Expr) { b.end(exitReturn, results) }

// Branch ends the block with a jump to then if cond is not 0, or else to otherwise.
func (b *Builder) Branch(cond *Expr, then, otherwise *Block) {
	switch bits, known := cond.Bits(); {
	case known && bits == 0:
		b.Jump(otherwise)
	case known || then == otherwise:
		b.Jump(then)
	default:
		b.end(exitBranch, []*Expr{cond}, then, otherwise)
	}
}

// Table ends the block with a jump to targets[index], or to the last target if index is beyond them.
func (b *Builder) Table(index *Expr, targets []*Block) { b.end(exitTable, []*Expr{index}, targets...) }

// JumpIf jumps if cond is not 0, and otherwise goes on.
func (b *Builder) JumpIf(cond *Expr, to *Block) {
	next := b.NewBlock()
	b.Branch(cond, to, next)
	b.Block = next
}

// Continue jumps to a block and goes on building there.
func (b *Builder) Continue(at *Block) {
	b.Jump(at)
	b.Block = at
}

// If runs what then builds if cond is not 0.
func (b *Builder) If(cond *Expr, then func()) {
	if bits, known := cond.Bits(); known && bits == 0 {
		return
	}
	taken, next := b.NewBlock(), b.NewBlock()
	b.Branch(cond, taken, next)
	b.Block = taken
	then()
	b.Continue(next)
}

// For runs what body builds with i at 0, step, 2*step and so on, up to end.
func (b *Builder) For(end *Expr, step uint32, body func(i *Expr)) {
	i, head, done := b.NewVar(Int32(0)), b.NewBlock(), b.NewBlock()
	b.Continue(head)
	b.JumpIf(Op(I32, wasm.I32GeU, i, end), done)
	body(i)
	b.Assign(i, Add(i, Int32(step)))
	b.Jump(head)
	b.Block = done
}
