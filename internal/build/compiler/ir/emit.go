package ir

import (
	"encoding/binary"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

// An emitter writes the code of one function.
type emitter struct {
	wasm.Code
	a *assembler
	f *Func
	// local has the Wasm local of each variable, or -1 for one that is never read.
	local []int
}

func (a *assembler) function(f *Func) wasm.Func {
	e := &emitter{a: a, f: f}
	locals := e.assignLocals()
	a.places.startFunction()
	e.body()
	if len(f.Results) > 0 {
		e.Op(wasm.Unreachable) // a validator assumes that the end of a loop is reached
	}
	return wasm.Func{Type: a.signature(f), Locals: locals, Body: e.End().Bytes()}
}

// assignLocals numbers the variables by type. Those that live within one block
// share locals with those of other blocks.
func (e *emitter) assignLocals() []wasm.Locals {
	f := e.f
	const unseen, shared = -1, -2
	home, read := make([]int, len(f.vars)), make([]bool, len(f.vars))
	for v := range home {
		home[v] = unseen
	}
	for _, b := range f.blocks {
		use := func(v Var) {
			if read[v] = true; home[v] != b.index {
				home[v] = shared
			}
		}
		for i := range b.stmts {
			eachVar(b.stmts[i].args, use)
			for _, v := range b.stmts[i].dst {
				if home[v] == unseen {
					home[v] = b.index
				} else if home[v] != b.index {
					home[v] = shared
				}
			}
		}
		eachVar(b.args, use)
	}

	kind := func(v int) Type { return f.vars[v].Type % Ref } // a Ref is an i32
	e.local = make([]int, len(f.vars))
	var sharedCount, privateCount [Ref]int
	perBlock := make([][Ref]int, len(f.blocks))
	for v := len(f.Params); v < len(f.vars); v++ {
		switch t := kind(v); {
		case !read[v]:
		case home[v] == shared:
			e.local[v] = sharedCount[t]
			sharedCount[t]++
		default:
			e.local[v] = perBlock[home[v]][t]
			perBlock[home[v]][t]++
			privateCount[t] = max(privateCount[t], e.local[v]+1)
		}
	}
	var locals []wasm.Locals
	var first [Ref]int
	next := len(f.Params)
	for t := range Ref {
		if n := sharedCount[t] + privateCount[t]; n > 0 {
			first[t], next = next, next+n
			locals = append(locals, wasm.Locals{Count: uint32(n), Type: t.wasm()})
		}
	}
	for v := range f.vars {
		switch t := kind(v); {
		case v < len(f.Params):
			e.local[v] = v
		case !read[v]:
			e.local[v] = -1
		case home[v] == shared:
			e.local[v] += first[t]
		default:
			e.local[v] += first[t] + sharedCount[t]
		}
	}
	return locals
}

func (e *emitter) stmt(s *stmt) {
	switch s.kind {
	case stmtKeep:
		return
	case stmtStoreRef:
		e.storeRef(s)
		return
	}
	e.exprs(s.args)
	switch s.kind {
	case stmtSetGlobal:
		e.GlobalSet(e.a.global(s.global))
	case stmtStore:
		e.Access(s.op, e.a.address[s.data]+s.offset)
	case stmtBulk:
		if s.op == wasm.MemoryCopy {
			e.Indexed(s.op, 0, 0)
		} else {
			e.Indexed(s.op, 0)
		}
	case stmtCall:
		if e.a.places.addCall(s); s.callee.IsClass {
			e.Indexed(wasm.CallIndirect, e.a.signature(s.callee), 0)
		} else {
			e.Call(e.a.funcIndex[s.callee])
		}
	}
	for i := len(s.dst) - 1; i >= 0; i-- {
		if local := e.local[s.dst[i]]; local < 0 {
			e.Op(wasm.Drop)
		} else {
			e.Set(uint32(local))
		}
	}
}

// storeRef writes the offset in one of the forms that let the linker use the address.
func (e *emitter) storeRef(s *stmt) {
	object, addr, value := s.args[0], s.args[1], s.args[2]
	if e.expr(object); addr == object {
		e.I32(s.offset)
	} else {
		e.expr(addr)
		e.expr(object)
		e.Op(wasm.I32Sub).I32(s.offset).Op(wasm.I32Add)
	}
	e.expr(value)
	e.Call(e.a.funcIndex[s.callee])
	e.a.places.skipCall()
}

func (e *emitter) exprs(list []*Expr) {
	for _, x := range list {
		e.expr(x)
	}
}

func (e *emitter) expr(x *Expr) {
	e.exprs(x.args)
	switch x.kind {
	case exprVar:
		e.Get(uint32(e.local[x.v]))
	case exprGlobal:
		e.GlobalGet(e.a.global(x.global))
	case exprOp:
		e.Op(x.op)
	case exprLoad:
		e.Access(x.op, e.a.resolve(x))
	case exprField:
		e.Access(x.op, e.a.resolve(x)).Call(e.a.funcIndex[e.a.forward])
		e.a.places.skipCall()
	case exprConst:
		e.constant(x)
	}
}

func (e *emitter) constant(x *Expr) {
	bytes := binary.LittleEndian.AppendUint64(nil, x.bits)
	switch x.Type {
	case I64:
		e.I64(int64(x.bits))
	case F32:
		e.Instruction(wasm.Instruction{Op: wasm.F32Const, Immediates: bytes[:4]})
	case F64:
		e.Instruction(wasm.Instruction{Op: wasm.F64Const, Immediates: bytes})
	default:
		e.I32(e.a.resolve(x))
	}
}
