package ir

import "github.com/wasmgc/wasmgc/internal/wasm"

// On wazero a bulk instruction is a call, and a function that has one saves eight vector registers as it starts, whether
// it gets that far or not. So short ranges go by words, and the instructions have functions of their own.

// These are the longest ranges of a known size that go by words.
const maxMovedByWords, maxClearedByWords = 64, 256

// Bulk has those functions.
type Bulk struct{ move, clear *Func }

func newBulk() Bulk {
	define := func(name string, params int, build func(b *Builder, p []*Expr)) *Func {
		f := &Func{Name: name, Params: make([]Type, params), staysCall: true}
		b, p := f.Define()
		build(b, p)
		b.Return()
		return f
	}
	long := define("move many bytes", 3, func(b *Builder, p []*Expr) { b.add(stmt{kind: stmtBulk, op: wasm.MemoryCopy, args: p}) })
	return Bulk{
		move: define("move bytes", 3, func(b *Builder, p []*Expr) { defineMove(b, p[0], p[1], p[2], long) }),
		clear: define("clear bytes", 2, func(b *Builder, p []*Expr) {
			b.add(stmt{kind: stmtBulk, op: wasm.MemoryFill, args: []*Expr{p[0], Int32(0), p[1]}})
		}),
	}
}

// defineMove takes a short range as two pieces, which may overlap.
func defineMove(b *Builder, to, from, size *Expr, long *Func) {
	const longestPiece = 16
	b.If(Op(I32, wasm.I32GtU, size, Int32(2*longestPiece)), func() {
		b.Call(long, to, from, size)
		b.Return()
	})
	for piece := uint32(longestPiece); piece > 0; piece /= 2 {
		b.If(Op(I32, wasm.I32GeU, size, Int32(piece)), func() {
			rest := b.Let(Op(I32, wasm.I32Sub, size, Int32(piece)))
			first, last := b.loadWords(from, piece), b.loadWords(Add(from, rest), piece)
			b.storeWords(to, piece, first)
			b.storeWords(Add(to, rest), piece, last)
			b.Return()
		})
	}
}

// eachWord visits the pieces of size bytes: 8 at a time, and then 4, 2 and 1.
func eachWord(addr *Expr, size uint32, visit func(load, store wasm.Opcode, at Site)) {
	stores := [...]wasm.Opcode{wasm.I64Store, wasm.I64Store32, wasm.I64Store16, wasm.I64Store8}
	at := Site{addr, Int32(0), 0, size}
	for i, load := range [...]wasm.Opcode{wasm.I64Load, wasm.I64Load32U, wasm.I64Load16U, wasm.I64Load8U} {
		for ; at.Offset+load.Width() <= size; at.Offset += load.Width() {
			visit(load, stores[i], at)
		}
	}
}

func (b *Builder) loadWords(from *Expr, size uint32) (words []*Expr) {
	eachWord(b.Let(from), size, func(load, _ wasm.Opcode, at Site) { words = append(words, b.NewVar(at.Load(I64, load))) })
	return words
}

func (b *Builder) storeWords(to *Expr, size uint32, words []*Expr) {
	eachWord(b.Let(to), size, func(_, store wasm.Opcode, at Site) {
		b.StoreAt(store, at, words[0])
		words = words[1:]
	})
}

// Move copies bytes with no barrier. The ranges may overlap.
func (k Bulk) Move(b *Builder, to, from, size *Expr) {
	if n, known := size.Bits(); known && n <= maxMovedByWords {
		b.storeWords(to, uint32(n), b.loadWords(from, uint32(n)))
	} else {
		b.Call(k.move, to, from, size)
	}
}

// Clear zeroes bytes with no barrier.
func (k Bulk) Clear(b *Builder, addr, size *Expr) {
	if n, known := size.Bits(); known && n <= maxClearedByWords {
		eachWord(b.Let(addr), uint32(n), func(_, store wasm.Opcode, at Site) { b.StoreAt(store, at, Int64(0)) })
	} else {
		b.Call(k.clear, addr, size)
	}
}
