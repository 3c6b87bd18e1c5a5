package ir

import (
	"github.com/wasmgc/wasmgc/internal/wasm"
	"slices"
)

// An indirect call takes wazero three checks, and can never be inlined. The whole program is known, so a call of a
// class with few members compares the index with each of theirs instead. Only package unsafe can make it none of them.

const maxDirectMembers = 3

// callDirectly rewrites such calls in f. others has a function for each class, which makes the indirect call.
func (f *Func) callDirectly(others map[*Func]*Func) {
	f.replaceCalls(func(b *Builder, call stmt) bool {
		class, last := call.callee, len(call.args)-1
		if !class.IsClass || len(class.Members) == 0 || b.Block.rare || len(class.Members) > maxDirectMembers ||
			slices.ContainsFunc(class.Members, func(member *Func) bool { return member.IsClass }) {
			return false
		}
		args, done := mapExprs(call.args, b.Let), b.NewBlock()
		for _, member := range class.Members {
			b.If(Op(I32, wasm.I32Eq, args[last], member.Index()), func() {
				call.callee, call.args = member, args[:last]
				b.add(call)
				b.Jump(done)
			})
		}
		if others[class] == nil {
			others[class] = callerOf(class)
		}
		call.callee, call.args = others[class], args
		b.add(call)
		b.Seldom()
		b.Continue(done)
		return true
	})
}

// callerOf keeps the indirect call out of line, where it does not make the linker add a poll to each caller.
func callerOf(class *Func) *Func {
	f := &Func{Name: "indirect call", Params: append(class.Params[:len(class.Params):len(class.Params)], I32), Results: class.Results, Cold: true, staysCall: true}
	b, params := f.Define()
	b.Return(b.Call(class, params...)...)
	return f
}
