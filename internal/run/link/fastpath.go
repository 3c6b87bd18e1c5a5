package link

import (
	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/heap/contract"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Each fast path does the common case of a method of heap.Mutator, under the
// contract in contract.FastPath, and calls the import for everything else. So errors
// are raised in one place, the host.

const (
	headerSize = 8
	// Frames of up to unrolledFrame words are zeroed by single stores, and
	// those of up to maxInlineFrame by memory.fill.
	unrolledFrame  = 32
	maxInlineFrame = 1024
)

// wazero's compile time grows with the square of a function's branches. So after
// this many fast paths, outside loops or in all, a function calls wrappers instead.
const maxInlinedOnce, maxInlined = 64, 512

func hasFastPath(name string) bool {
	return name == abi.Alloc || name == abi.TryAlloc || name == abi.Store || name == abi.Enter || name == abi.Leave
}

// fastPath emits the in-line form of a call to import f.
func (e *emitter) fastPath(f uint32, before []wasm.Instruction) {
	switch e.l.abiName(f) {
	case abi.Alloc, abi.TryAlloc:
		e.alloc(f, before)
	case abi.Store:
		e.store(before)
	case abi.Enter:
		e.enter(f, before)
	case abi.Leave:
		e.leave(f)
	}
}

func (e *emitter) read(r Register) *wasm.Code  { return e.GlobalGet(e.l.register(r)) }
func (e *emitter) write(r Register) *wasm.Code { return e.GlobalSet(e.l.register(r)) }

// withFallback emits fast, which leaves an i32, and slow, which produces it
// instead if a condition that fast passes to require is false.
//
// Here and in the polls, the common case is always the first arm of an if.
// Where paths join, wazero keeps the registers of the first; were that the one
// with the call, the common case would reload everything from the stack.
func (e *emitter) withFallback(fast func(require func(holds wasm.Opcode)), slow func()) {
	e.Open(wasm.Block, wasm.I32)
	var depth uint32
	fast(func(holds wasm.Opcode) {
		e.Op(holds).Open(wasm.If)
		depth++
	})
	e.Br(depth)
	for range depth {
		e.endIf()
	}
	slow()
	e.End()
}

// alloc is the fast path of heap.Mutator.Alloc:
//
//	end = Alloc + 8 + (size rounded up to 8, and at least 8)
//	if size > MaxInlineSize or layout >= Layouts or end > AllocLimit: call the host
//	write the header at Alloc; ref = Alloc + 8; Alloc = end
func (e *emitter) alloc(f uint32, before []wasm.Instruction) {
	layout, size, start, end := e.scratch(0), e.scratch(1), e.scratch(2), e.scratch(3)
	fixedSize, sizeKnown := constant(before, 0)
	fixedLayout, layoutKnown := constant(before, 1)
	if sizeKnown && fixedSize > contract.MaxInlineSize {
		e.spilling(func() { e.Call(f) })
		return
	}
	e.Set(size).Set(layout)
	e.withFallback(func(require func(wasm.Opcode)) {
		if !sizeKnown {
			e.Get(size).I32(contract.MaxInlineSize)
			require(wasm.I32LeU)
		}
		if !layoutKnown || fixedLayout >= abi.FirstLayout {
			e.Get(layout)
			e.read(Layouts)
			require(wasm.I32LtU)
		}
		e.read(Alloc).Tee(start)
		if sizeKnown {
			e.I32((max(fixedSize, 1) + headerSize + 7) &^ 7)
		} else {
			e.Get(size).Get(size).Op(wasm.I32Eqz, wasm.I32Add).I32(headerSize + 7).Op(wasm.I32Add).I32(^uint32(7)).Op(wasm.I32And)
		}
		e.Op(wasm.I32Add).Tee(end)
		e.read(AllocLimit)
		require(wasm.I32LeU)
		if layoutKnown {
			e.Get(start).I64(int64(contract.HeaderTag+fixedLayout)<<32|int64(fixedSize)).Access(wasm.I64Store, 0)
		} else {
			// The higher word first: its bounds check then covers both.
			e.Get(start).Get(layout).I32(contract.HeaderTag).Op(wasm.I32Add).Access(wasm.I32Store, 4)
			e.Get(start).Get(size).Access(wasm.I32Store, 0)
		}
		e.Get(end)
		e.write(Alloc).Get(start).I32(headerSize).Op(wasm.I32Add)
	}, func() {
		e.spilling(func() { e.Get(layout).Get(size).Call(f) })
	})
}

// enter is the fast path of heap.Mutator.Enter:
//
//	if n > maxInlineFrame or Stack + 4n >= StackLimit: call the host
//	frame = Stack; zero n words there; Stack += 4n
func (e *emitter) enter(f uint32, before []wasm.Instruction) {
	n, frame, top := e.scratch(0), e.scratch(1), e.scratch(2)
	fixed, known := constant(before, 0)
	unrolled := known && fixed <= unrolledFrame
	bytes := func() {
		if unrolled {
			e.I32(4 * fixed)
		} else {
			e.Get(n).I32(2).Op(wasm.I32Shl)
		}
	}
	e.Set(n)
	e.withFallback(func(require func(wasm.Opcode)) {
		if !unrolled {
			e.Get(n).I32(maxInlineFrame)
			require(wasm.I32LeU)
		}
		e.read(Stack).Tee(frame)
		bytes()
		e.Op(wasm.I32Add).Tee(top)
		e.read(StackLimit)
		require(wasm.I32LtU)
		e.Get(top)
		e.write(Stack).Get(frame)
	}, func() {
		e.Get(n).Call(f)
	})
	// This comes after the paths have joined, so that its bounds check serves for the guest's own use of the frame.
	if e.Tee(frame); unrolled {
		e.zeroWords(frame, fixed)
	} else {
		e.Get(frame).I32(0)
		bytes()
		e.Indexed(wasm.MemoryFill, 0)
	}
}

// zeroWords works downwards, so that the first bounds check covers the rest.
func (e *emitter) zeroWords(base, n uint32) {
	for ; n >= 2; n -= 2 {
		e.Get(base).I64(0).Access(wasm.I64Store, 4*(n-2))
	}
	if n == 1 {
		e.Get(base).I32(0).Access(wasm.I32Store, 0)
	}
}

// leave is the fast path of heap.Mutator.Leave:
//
//	if StackBase <= frame <= Stack: Stack = frame
//	else:                           call the host
func (e *emitter) leave(f uint32) {
	frame := e.scratch(0)
	e.Set(frame).Open(wasm.Block).Get(frame)
	e.read(Stack).Op(wasm.I32LeU).Open(wasm.If).Get(frame)
	e.read(StackBase).Op(wasm.I32GeU).Open(wasm.If).Get(frame)
	e.write(Stack).Br(2)
	e.endIf()
	e.endIf().Get(frame).Call(f)
	// Otherwise the host can only report an error. Saying so spares the engine from saving registers.
	if l := e.l; !l.fibers && !l.threads && l.frameWindow == 0 {
		e.Op(wasm.Unreachable)
	}
	e.End()
}
