// Package ir is the back end of the Go compiler: a small intermediate form, and
// the passes that turn it into a guest module. It knows nothing about Go.
//
// It is the part to read when aiming another compiler at the guest ABI. A front
// end only says which variables hold references; roots.go then puts them on the
// shadow stack where that is needed.
//
// A function is a graph of blocks over any number of mutable variables.
// Expressions have no effects, so every call is a statement of its own, and no
// reference is ever on the operand stack while a call may collect. The one rule
// for a front end is not to keep an address computed from a reference in a
// variable across a call, since the object may move.
package ir

import (
	"cmp"
	"slices"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Type is the type of a variable or expression.
type Type uint8

// The types. A Ref is an i32 that the collector must be told about.
const (
	I32 Type = iota
	I64
	F32
	F64
	Ref
)

func (t Type) wasm() wasm.ValType {
	return [...]wasm.ValType{wasm.I32, wasm.I64, wasm.F32, wasm.F64, wasm.I32}[t]
}

// Var is a variable of a function.
type Var int32

type exprKind uint8

const (
	exprConst  exprKind = iota // bits, plus the address of data or the table index of fn
	exprVar                    // v
	exprGlobal                 // global
	exprOp                     // op(args...)
	exprLoad                   // op at args[0] + bits + the address of data
	exprField                  // the same for a reference, through the read barrier
)

// Expr is an expression. It has no effects and is never changed once built.
type Expr struct {
	Type Type
	kind exprKind
	op   wasm.Opcode
	v    Var
	// end is a load's [Site.End].
	end    uint32
	bits   uint64
	data   *Data
	fn     *Func
	global *Global
	args   []*Expr
}

type stmtKind uint8

const (
	stmtAssign    stmtKind = iota // dst[0] = args[0]
	stmtSetGlobal                 // global = args[0]
	stmtStore                     // op writes args[1] at args[0] + offset + the address of data
	stmtStoreRef                  // callee, the store import, writes args[2] at args[0] + args[1] + offset
	stmtBulk                      // op(args...) is memory.copy, memory.fill or memory.grow
	stmtCall                      // dst = callee(args...)
	stmtKeep                      // args are live up to here
)

type stmt struct {
	kind stmtKind
	op   wasm.Opcode
	// end is a store's [Site.End].
	offset, end uint32
	data        *Data
	dst         []Var
	args        []*Expr
	global      *Global
	callee      *Func
	place       *Place
	// safepoint is nil unless objects may be freed or moved during a call.
	safepoint *safepoint
}

type exitKind uint8

const (
	exitUnreachable exitKind = iota
	exitJump                 // to succs[0]
	exitBranch               // to succs[0] if args[0] is not 0, or else to succs[1]
	exitTable                // to succs[args[0]], or to the last if there is no such one
	exitReturn               // with args
)

// Block is a basic block.
type Block struct {
	stmts []stmt
	exit  exitKind
	args  []*Expr
	succs []*Block
	// rare says that it is not often reached.
	rare bool

	// These are set by Func.analyse.
	index int // in reverse postorder
	preds []*Block
	idom  *Block
}

// Func is a function, an import, or a class of functions.
//
// A class stands for every function that an indirect call may reach. Calling
// it takes one more argument, last: the table index of the member to run.
type Func struct {
	Name            string
	Params, Results []Type

	// ImportModule is not empty for an import, whose field is Name.
	ImportModule string
	// Collects says that a call may collect. A front end sets it on imports;
	// for other functions it is worked out.
	Collects bool

	IsClass bool
	Members []*Func

	// Panics says that the function returns only to unwind the stack.
	Panics bool
	// Landing, if set, is where control goes when a callee unwinds.
	Landing *Block
	// Cold keeps other functions from being inlined into this one.
	Cold bool

	// Source, if set, is what the function's table index stands for.
	Source *Source
	// Locate, while it is set, gives the place of each call that is added.
	Locate func(callee *Func) *Place

	// The first variables are the parameters, and the first block is the entry.
	vars   []*Expr
	blocks []*Block

	// scratch is the size of the function's part of the scratch stack.
	// scratchBase holds its address, and scratchTop the top of that stack on entry.
	scratch                 uint32
	scratchBase, scratchTop Var

	mayUnwind bool
	// neverZero says that its result is not, and staysCall that it is not to be inlined.
	neverZero, staysCall bool
	// frameWords is the size of its frame on the shadow stack.
	frameWords int
}

// Global is a mutable i32 outside linear memory.
type Global struct {
	init *Expr
	// isStackPointer has the host set the global back when a call fails.
	isStackPointer bool
}

// Data is a piece of static memory, aligned to 8.
type Data struct {
	Size uint32
	// Roots lists the offsets of words that may come to hold references.
	Roots []uint32
	// Name is that of a variable, for heap dumps.
	Name string

	// pageAligned puts it at a multiple of 64 KiB instead.
	pageAligned bool
	// bytes may be shorter than Size; the rest is zero.
	bytes []byte
	// links holds the words whose values are known only in the final module.
	links map[uint32]*Expr
}

// StaticEnd has no bytes. Its address is above all static data, and below every object.
var StaticEnd = &Data{}

// Layout describes heap objects of one kind, as the layout import does.
type Layout struct {
	Name string
	Size uint32
	// Refs lists the offsets of an element's references.
	Refs []uint32
}

func (f *Func) newVar(t Type) *Expr {
	v := &Expr{Type: t, kind: exprVar, v: Var(len(f.vars))}
	f.vars = append(f.vars, v)
	return v
}

func (f *Func) newBlock() *Block {
	b := &Block{}
	f.blocks = append(f.blocks, b)
	return b
}

// walk calls visit on e and everything in it.
func (e *Expr) walk(visit func(*Expr)) {
	visit(e)
	for _, arg := range e.args {
		arg.walk(visit)
	}
}

// eachVar calls visit for each read of a variable in the expressions.
func eachVar(exprs []*Expr, visit func(Var)) {
	for _, e := range exprs {
		if e.kind == exprVar {
			visit(e.v)
		}
		eachVar(e.args, visit)
	}
}

func (e *Expr) isLoad() bool { return e.kind == exprLoad || e.kind == exprField }

// mapExprs returns what change makes of each expression. That is the same slice if it changes none.
func mapExprs(exprs []*Expr, change func(*Expr) *Expr) []*Expr {
	result := exprs
	for i, e := range exprs {
		if changed := change(e); changed != e {
			if &result[0] == &exprs[0] {
				result = slices.Clone(exprs)
			}
			result[i] = changed
		}
	}
	return result
}

// with returns e with other operands, or e itself if they are its own.
func (e *Expr) with(args []*Expr) *Expr {
	switch {
	case len(args) == 0 || &args[0] == &e.args[0]:
		return e
	case e.kind == exprOp:
		return Op(e.Type, e.op, args...)
	}
	changed := *e
	changed.args = args
	return &changed
}

// substitute returns the expressions with variables replaced. replace returns
// nil to keep one. What does not change is shared.
func substitute(exprs []*Expr, replace func(Var) *Expr) []*Expr {
	return mapExprs(exprs, func(e *Expr) *Expr {
		if e.kind == exprVar {
			return cmp.Or(replace(e.v), e)
		}
		return e.with(substitute(e.args, replace))
	})
}

// eachStmt visits the statements of b, and then one that only reads the operands of its exit.
func (b *Block) eachStmt(visit func(*stmt)) {
	for i := range b.stmts {
		visit(&b.stmts[i])
	}
	exit := stmt{kind: stmtKeep, args: b.args}
	visit(&exit)
	b.args = exit.args
}

func (f *Func) eachStmt(visit func(*stmt)) {
	for _, b := range f.blocks {
		b.eachStmt(visit)
	}
}

// rebuild is eachStmt for a visit that may change a statement, and add others before it.
func (f *Func) rebuild(block *Block, visit func(*Builder, *stmt)) {
	b := Builder{f, &Block{stmts: make([]stmt, 0, len(block.stmts)+1)}}
	block.eachStmt(func(s *stmt) {
		visit(&b, s)
		b.add(*s)
	})
	block.stmts = b.Block.stmts[:len(b.Block.stmts)-1]
}

func (b *Block) isRare() bool { return b.rare || b.exit == exitUnreachable }

func (b *Block) jumpTo(to *Block) { b.exit, b.args, b.succs = exitJump, nil, []*Block{to} }

// eachArgs calls visit with the operands of each statement and exit of f.
func (f *Func) eachArgs(visit func([]*Expr)) {
	for _, b := range f.blocks {
		for i := range b.stmts {
			visit(b.stmts[i].args)
		}
		visit(b.args)
	}
}

// callees returns the members of a class, or the target of each call in f.
func (f *Func) callees() []*Func {
	callees := f.Members
	for _, b := range f.blocks {
		for i := range b.stmts {
			if callee := b.stmts[i].callee; callee != nil {
				callees = append(callees, callee)
			}
		}
	}
	return callees
}
