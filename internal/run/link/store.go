package link

import (
	"math/bits"
	"slices"

	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// store is the fast path of heap.Mutator.Store:
//
//	if object - QuietStart < QuietSize: *(object+offset) = value
//	else:                               loggedStore(object, object+offset, value)
func (e *emitter) store(before []wasm.Instruction) {
	object, slot, value := e.scratch(0), e.scratch(1), e.scratch(2)
	e.Set(value).Set(slot).Tee(object).Get(slot).Op(wasm.I32Add).Set(slot)
	if e.l.conservative != nil {
		e.Get(slot).Get(value)
		if e.publish(0); e.l.hasCards() {
			e.Get(slot)
			e.markCard()
		}
		return
	}
	base, offset := knownAddress(before, object, slot)
	e.Get(object)
	e.read(QuietStart).Op(wasm.I32Sub)
	e.read(QuietSize).Op(wasm.I32LtU).Open(wasm.If)
	e.Get(base).Get(value)
	e.publish(offset)
	e.Op(wasm.Else)
	e.Get(object).Get(base).I32(offset).Op(wasm.I32Add).Get(value).Call(e.l.loggedStore())
	e.End()
}

// knownAddress returns a local and a constant whose sum is the slot of a store. wazero needs no bounds check for a
// local that the guest has used already. These forms of the operands give one, if the value is a local or a constant:
//
//	object, constant, value
//	object, address - object + constant, value
func knownAddress(before []wasm.Instruction, object, slot uint32) (local, offset uint32) {
	const mostOffset = 1 << 16 // a larger one may be meant to wrap
	n := len(before) - 1
	is := func(back int, op wasm.Opcode) bool { return n >= back && before[n-back].Op == op }
	index := func(back int) uint32 { return before[n-back].Index }
	switch {
	case !is(0, wasm.LocalGet) && !is(0, wasm.I32Const):
	case is(1, wasm.I32Const) && index(1) < mostOffset:
		return object, index(1)
	case is(1, wasm.I32Add) && is(2, wasm.I32Const) && is(3, wasm.I32Sub) && is(4, wasm.LocalGet) && is(5, wasm.LocalGet) && is(6, wasm.LocalGet) &&
		index(4) == index(6) && index(2) < mostOffset:
		return index(5), index(2)
	}
	return slot, 0
}

// loggedStore is any other store: the filter and log of generational/barrier.go.
func (l *linker) loggedStore() uint32 {
	const object, slot, value = 0, 1, 2
	return l.helper("store", wasm.FuncType{Params: []wasm.ValType{wasm.I32, wasm.I32, wasm.I32}}, func(e *emitter) {
		old := e.scratch(0)
		inBuffer := func(local uint32) *wasm.Code {
			e.Get(local)
			e.read(AllocStart).Op(wasm.I32Sub)
			e.read(Alloc)
			return e.read(AllocStart).Op(wasm.I32Sub, wasm.I32LtU)
		}
		swap := func() {
			e.Get(slot).Access(wasm.I32Load, 0).Set(old).Get(slot).Get(value)
			e.publish(0)
		}
		// Leaving this block logs the store.
		e.Open(wasm.Block)
		e.read(Marking).Op(wasm.I32Eqz).Open(wasm.If)
		// Most stores are not logged, and need not wait for the old value.
		e.Open(wasm.Block)
		e.hint(value).Open(wasm.If)
		e.hint(object).I32(contract.AllYoung).Op(wasm.I32Ne).BrIf(1)
		e.endIf().Get(slot).Get(value)
		e.publish(0)
		e.Op(wasm.Return).End()
		if swap(); !l.threads {
			e.hint(old).Get(old).I32(3).Op(wasm.I32And).I32(2).Op(wasm.I32Shl, wasm.I32Or).I32(contract.AllYoung).Op(wasm.I32Eq).BrIf(2)
		}
		inBuffer(object).BrIf(2).Br(1)
		e.endIf()

		swap()
		e.Get(old).BrIf(0).Get(value).Op(wasm.I32Eqz).BrIf(1)
		inBuffer(value).Op(wasm.I32Eqz).BrIf(0)
		inBuffer(object).BrIf(1)
		e.hint(value).Op(wasm.I32Eqz).BrIf(1)
		e.End()
		e.log(object, slot, old, value)
	})
}

// hint pushes the young hint for the word in a local.
func (e *emitter) hint(local uint32) *wasm.Code {
	e.Get(local).I32(uint32(bits.TrailingZeros(contract.YoungHintSpan))).Op(wasm.I32ShrU)
	e.read(YoungHintMask).Op(wasm.I32And)
	return e.read(YoungHints).Op(wasm.I32Add).Access(wasm.I32Load8U, 0)
}

// log writes an entry with the words in some locals. It goes downwards, so that the first bounds check covers the rest.
func (e *emitter) log(words ...uint32) {
	entry := e.scratch(1)
	e.read(Log).Set(entry)
	for i, word := range slices.Backward(words) {
		e.Get(entry).Get(word).Access(wasm.I32Store, 4*uint32(i))
	}
	e.Get(entry).I32(contract.LogEntrySize).Op(wasm.I32Add).Tee(entry)
	e.write(Log).Get(entry)
	e.read(LogLimit).Op(wasm.I32LtU).Open(wasm.If).Op(wasm.Else).Call(e.l.pollHelper()).End()
}
