package link

import (
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// copiesInLine reports whether there is a fast path for copy. memory.copy may write a reference in pieces, which another
// thread could see, and it has no read barrier.
func (l *linker) copiesInLine() bool {
	return l.inline && l.conservative == nil && !l.threads && !l.forwards.kept && !l.checksAccess
}

// copyHelper is the fast path of heap.Mutator.Copy, which is import f:
//
//	unless this is a few whole words, from the memory to the inside of an object: call the host
//	if the object is quiet, or young outside marking: memory.copy
//	else if LogsCopies: memory.copy, and log it
//	else: call the host
func (l *linker) copyHelper(f uint32) uint32 {
	const object, offset, source, sourceOffset, size = 0, 1, 2, 3, 4
	return l.helper("copy", i32s(5), func(e *emitter) {
		loud, to, header := e.scratch(2), e.scratch(3), e.newLocal(wasm.I64)
		wide := func(local uint32) *wasm.Code { return e.Get(local).Op(wasm.I64ExtendI32U) }
		e.spend(contract.MaxInlineCopy / 16)
		// Leaving this block calls the host.
		e.Open(wasm.Block)
		e.Get(size).I32(contract.MaxInlineCopy).Op(wasm.I32GtU)
		e.Get(offset).Get(size).Op(wasm.I32Or).I32(3).Op(wasm.I32And).Get(object).I32(7).Op(wasm.I32And, wasm.I32Or, wasm.I32Or).BrIf(0)
		e.inHeap(object).Op(wasm.I32Eqz).BrIf(0)
		e.Get(object).I32(headerSize).Op(wasm.I32Sub).Access(wasm.I64Load, 0).Tee(header)
		e.I64(60).Op(wasm.I64ShrU).I64(contract.MarkNibble).Op(wasm.I64Ne).BrIf(0)
		wide(offset)
		wide(size).Op(wasm.I64Add).Get(header).Op(wasm.I32WrapI64, wasm.I64ExtendI32U, wasm.I64GtU).BrIf(0)
		wide(source)
		wide(sourceOffset).Op(wasm.I64Add)
		wide(size).Op(wasm.I64Add).Indexed(wasm.MemorySize, 0).Op(wasm.I64ExtendI32U).I64(16).Op(wasm.I64Shl, wasm.I64GtU).BrIf(0)

		e.Get(object)
		e.read(QuietStart).Op(wasm.I32Sub)
		e.read(QuietSize).Op(wasm.I32GeU).Open(wasm.If)
		e.read(LogsCopies).Op(wasm.I32Eqz).BrIf(1)
		e.hint(object).I32(contract.AllYoung).Op(wasm.I32Ne).Set(loud)
		e.endIf()
		e.Get(object).Get(offset).Op(wasm.I32Add).Tee(to).Get(source).Get(sourceOffset).Op(wasm.I32Add).Get(size).Indexed(wasm.MemoryCopy, 0, 0)
		e.Get(loud).Op(wasm.I32Eqz).BrIf(1)
		e.Get(to).I32(contract.LoggedCopy).Op(wasm.I32Add).Set(to)
		e.log(object, to, size)
		e.Op(wasm.Return).End()
		e.Get(object).Get(offset).Get(source).Get(sourceOffset).Get(size).Call(f)
	})
}
