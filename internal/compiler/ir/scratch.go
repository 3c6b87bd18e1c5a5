package ir

import "github.com/wasmgc/wasmgc/internal/wasm"

// The scratch stack holds values that need an address but no collector: they
// have no references and die with their function. They cannot go on the shadow
// stack, where any word may be taken for a reference.

// scratchSize is generous because pages that are never touched cost nothing.
const scratchSize = 64 << 20

type scratchStack struct {
	top      *Global
	limit    *Expr
	overflow *Func
}

func newScratchStack(overflow *Func) scratchStack {
	base := (&Data{Size: scratchSize}).Address()
	return scratchStack{&Global{init: base}, Add(base, Int32(scratchSize)), overflow}
}

// addPops makes f give its scratch space back wherever it returns.
func (s scratchStack) addPops(f *Func) {
	for _, block := range f.blocks {
		if f.scratch > 0 && block.exit == exitReturn {
			(&Builder{f, block}).SetGlobal(s.top, f.vars[f.scratchBase])
		}
	}
}

// addPush makes f take its scratch space on entry.
func (s scratchStack) addPush(f *Func) {
	if f.scratch == 0 {
		return
	}
	base := f.vars[f.scratchBase]
	body := f.blocks[0]
	b := Builder{f, &Block{}}
	f.blocks = append([]*Block{b.Block}, f.blocks...)
	b.Assign(base, s.top.Get())
	b.SetGlobal(s.top, Add(base, Int32(f.scratch)))
	b.If(Op(I32, wasm.I32GtU, s.top.Get(), s.limit), func() {
		b.Call(s.overflow)
		b.end(exitUnreachable, nil)
	})
	b.Jump(body)
}
