package lower

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/build/compiler/ir"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// This is how values cross to the host and back. A string or []byte is a range: an address and a length.
//
// A range from the host may be anywhere, such as inside an object that nothing holds, which the next
// allocation could move or free. So all those of a call are copied to safety before the first is given
// an object: to static memory if they are short, and otherwise by the host.

// maxStaged is the size of that memory. A larger object is allocated by the host in any case.
const maxStaged = 8 << 10

const foreignTypes = "use int32, uint32, int64, uint64, float32, float64, bool, uintptr, string or []byte; " +
	"an export can also return an error, alone or last, and an import can take an unsafe.Pointer or a pointer to something that holds no pointers"

func isRange(t types.Type) bool {
	slice, isSlice := t.Underlying().(*types.Slice)
	return isString(t) || isSlice && types.Identical(slice.Elem().Underlying(), types.Typ[types.Byte])
}

func isUintptr(t types.Type) bool { return t.Underlying() == types.Typ[types.Uintptr] }

func returnsError(fn *ssa.Function) bool {
	results := fn.Signature.Results()
	return results.Len() > 0 && types.Identical(results.At(results.Len()-1).Type(), types.Universe.Lookup("error").Type())
}

// foreignSignature follows the go command's rules for GOOS=wasip1, except that only an import takes a
// pointer, only a library gets one back, and there are ranges and errors.
func (p *program) foreignSignature(fn *ssa.Function, directive string) (params, results []ir.Type) {
	isImport := directive == "//go:wasmimport"
	flat := func(t types.Type) []ir.Type {
		if isRange(t) {
			return []ir.Type{ir.I32, ir.I32}
		} else if basic, ok := t.Underlying().(*types.Basic); ok {
			switch basic.Kind() {
			case types.Uintptr:
				return []ir.Type{ir.I32}
			case types.Bool, types.Int32, types.Uint32, types.Int64, types.Uint64, types.Float32, types.Float64:
				return p.shape(t).types()
			}
		}
		if p.IsUser(fn.Pos()) {
			p.refuse("%s: type %s is not supported here; %s", directive, typeName(t), foreignTypes)
		}
		return []ir.Type{ir.Ref}
	}
	for _, param := range parameters(fn) {
		pointer, isPointer := param.Type().Underlying().(*types.Pointer)
		if isImport && (isPointer && p.shape(pointer.Elem()).refs == 0 || isUnsafePointer(param.Type())) {
			params = append(params, ir.I32)
		} else {
			params = append(params, flat(param.Type())...)
		}
	}
	returned := slices.Collect(fn.Signature.Results().Variables())
	if !isImport && returnsError(fn) {
		returned = returned[:len(returned)-1]
	}
	for _, result := range returned {
		results = append(results, flat(result.Type())...)
	}
	if len(returned) > 1 {
		p.refuse("%s: more than one result is not supported, except for an export's error", directive)
	}
	return params, results
}

func toHost(v value, t types.Type) value {
	switch {
	case isRange(t):
		return value{target(v).address(), v[partLen]}
	case isUintptr(t):
		return value{word32.fromInteger(v[0], false)}
	}
	return v
}

// fromHost returns a value for each variable. Nothing may have collected since the host gave flat.
func (f *function) fromHost(flat value, variables []*types.Var) []value {
	values := make([]value, len(variables))
	var ranges []value
	var positions []int
	for i, v := range variables {
		switch t := v.Type(); {
		case isRange(t):
			ranges, positions, flat = append(ranges, flat[:2]), append(positions, i), flat[1:]
		case isUintptr(t):
			values[i] = value{extend(flat[0], false)}
		case hasInfo(t, types.IsBoolean):
			values[i] = value{ir.Not(ir.Not(flat[0]))}
		default:
			values[i] = flat[:1:1]
		}
		flat = flat[1:]
	}
	for i, bytes := range f.copyRanges(ranges) {
		if values[positions[i]] = bytes; isString(variables[positions[i]].Type()) {
			values[positions[i]] = bytes[:partCap:partCap]
		}
	}
	return values
}

// copyRanges returns a []byte for each range.
func (f *function) copyRanges(ranges []value) (copies []value) {
	if len(ranges) == 0 {
		return nil
	}
	total, starts := ir.Int64(0), value{}
	for _, r := range ranges {
		starts = append(starts, f.Let(word32.fromInteger(total, false)))
		total = f.Let(word64.apply(token.ADD, total, extend(r[1], false)))
	}
	all, isLong := f.NewVar(ir.Const(ir.Ref, 0)), f.Let(ir.Op(ir.I32, wasm.I64GtU, total, ir.Int64(maxStaged)))
	f.If(ir.Not(isLong), func() {
		for i, r := range ranges {
			f.If(r[1], func() { f.module.Move(f.Builder, ir.Add(f.staging.Address(), starts[i]), r[0], r[1]) })
		}
		f.Assign(all, f.staging.Address())
	})
	f.If(isLong, func() {
		list := f.Scratch(8 * uint32(len(ranges)))
		for i, word := range slices.Concat(ranges...) {
			f.Store(wasm.I32Store, list, 4*uint32(i), word)
		}
		f.Assign(all, f.Call(f.module.ABI(abi.Gather), list, ir.Int32(uint32(len(ranges))))[0])
		f.If(ir.Op(ir.I32, wasm.I64GtU, total, ir.Int64(maxSize)), func() { f.callRuntime("tooLarge") })
	})
	for i, r := range ranges {
		isMost := ir.Op(ir.I32, wasm.I32GtU, r[1], ir.Op(ir.I32, wasm.I32Sub, word32.fromInteger(total, false), r[1]))
		copies = append(copies, f.callRuntime("ownBytes", value{all, starts[i], r[1], r[1]}, value{ir.Op(ir.I32, wasm.I32And, isLong, isMost)}))
	}
	return copies
}
