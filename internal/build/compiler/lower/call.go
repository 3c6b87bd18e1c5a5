package lower

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/wasmgc/wasmgc/internal/build/compiler/ir"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// A func value is a reference to a closure, which starts with a table index. A
// call through one passes the closure after the arguments.

func takesClosure(fn *ssa.Function) bool { return fn.Parent() != nil || len(fn.FreeVars) > 0 }

func (f *function) call(call *ssa.CallCommon) []value {
	if name := builtinName(call); name != "" {
		return []value{f.builtin(name, call)}
	}
	var flat value
	switch callee := call.StaticCallee(); {
	case call.IsInvoke():
		receiver := f.value(call.Value)
		f.checkNil(call.Value, receiver[partType])
		flat = f.invoke(f.methodColumn(call.Method), receiver, f.flatten(call.Args))
	case callee == nil:
		closure := f.scalar(call.Value)
		f.checkNil(call.Value, closure)
		flat = f.callClosure(f.class(call.Signature()), closure, f.flatten(call.Args))
	case callee == f.runtime.Func("unwind"):
		f.SetGlobal(f.module.Unwinding, truth(true))
		f.Return(ir.Zeros(f.Func.Results)...)
	default:
		args := f.flatten(call.Args)
		if takesClosure(callee) {
			args = append(args, f.scalar(call.Value))
		}
		flat = f.passOn(callee, args)
	}
	return f.results(call.Signature(), flat)
}

func (p *program) results(sig *types.Signature, flat value) []value {
	return p.split(flat, slices.Collect(sig.Results().Variables())...)
}

// passOn makes a call that the source has, or that a wrapper exists to make.
func (f *function) passOn(callee *ssa.Function, args value) value {
	lowered := f.function(callee)
	if mayRecover(callee) {
		f.passRecovery(lowered.Index())
	}
	return f.Call(lowered, args...)
}

func (f *function) callClosure(class *ir.Func, closure *ir.Expr, args value) value {
	return f.callIndirect(class, ir.Load(ir.I32, wasm.I32Load, closure, 0), append(args, closure))
}

func (f *function) callIndirect(class *ir.Func, index *ir.Expr, args value) value {
	f.passRecovery(index)
	return f.Call(class, append(args, index)...)
}

// callStatic calls a function of the runtime. A pointer may be given as just a
// reference, whether or not its type is wide.
func (f *function) callStatic(fn *ssa.Function, args ...value) value {
	var flat value
	for i, param := range parameters(fn) {
		flat = append(flat, f.padded(args[i], param.Type())...)
	}
	return f.Call(f.function(fn), flat...)
}

func (f *function) callRuntime(name string, args ...value) value {
	return f.callStatic(f.runtime.Func(name), args...)
}

// padded adds zeros for the parts of t that v lacks.
func (p *program) padded(v value, t types.Type) value {
	return append(v[:len(v):len(v)], ir.Zeros(p.shape(t).types()[len(v):])...)
}

// class returns the class of the functions that func values of a type can hold.
func (p *program) class(sig *types.Signature) *ir.Func {
	return cached(&p.classes, p.canonical(sig), func() *ir.Func {
		params, results := p.signature(sig)
		return &ir.Func{IsClass: true, Params: append(params, ir.Ref), Results: results}
	})
}

// join adds a function to a class and returns its table index.
func (p *program) join(class, member *ir.Func) *ir.Expr {
	if !p.members[[2]*ir.Func{class, member}] {
		p.members[[2]*ir.Func{class, member}], class.Members = true, append(class.Members, member)
	}
	return member.Index()
}

// funcValue returns the one closure of a function that captures nothing.
func (p *program) funcValue(fn *ssa.Function) value {
	return value{memo(p.funcValues, fn, func() *ir.Data {
		class, entry := p.class(fn.Signature), p.function(fn)
		if !takesClosure(fn) {
			entry = p.helper(entry.Name+" as a value", class.Params, class.Results, func(f *function, params value) {
				f.role = wrapperRole
				f.Return(f.passOn(fn, params[:len(params)-1])...)
			})
			entry.Source = p.function(fn).Source
		}
		closure := &ir.Data{}
		closure.Set(0, 4, p.join(class, entry))
		return closure
	}).Address()}
}

func (f *function) newClosure(name string, s *shape, fields []value) value {
	closure := f.alloc(f.newLayout("closure of "+name, s), ir.Int32(s.size))
	for i, field := range s.fields {
		f.store(objectPlace(closure).holding(s).member(field), field.shape, fields[i])
	}
	return value{closure}
}
