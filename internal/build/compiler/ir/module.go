package ir

import (
	"maps"
	"slices"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/build/compiler/parallel"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Module is a whole program. Only what its exports reach is kept.
type Module struct {
	// Exports has the exported functions by name.
	Exports map[string]*Func
	// Setup registers the layouts and roots. Call it once, before all else.
	Setup *Func
	// Unwinding is set while a function that panics gets back to a landing
	// block, which must clear it.
	Unwinding *Global
	// ScratchOverflow is called when the scratch stack is full. It must not
	// return or allocate.
	ScratchOverflow *Func
	// NamesSlots says that the program may ask which function a table index stands for.
	NamesSlots bool
	// Bulk moves and clears bytes.
	Bulk

	imports map[string]*Func
	layouts []Layout
}

// NewModule returns an empty module.
func NewModule() *Module {
	m := &Module{Exports: map[string]*Func{}, Setup: &Func{Name: "setup"}, Unwinding: &Global{}, Bulk: newBulk(), imports: map[string]*Func{}}
	for _, im := range abi.Imports() {
		f := &Func{ImportModule: abi.Module, Name: im.Name, Params: make([]Type, len(im.Params)), Collects: im.MayCollect, neverZero: im.Name == abi.Alloc}
		if im.Result == "ref" {
			f.Results = []Type{Ref}
		} else if im.Result != "" {
			f.Results = []Type{I32}
		}
		m.imports[im.Name] = f
	}
	return m
}

// ABI returns an import of the guest ABI, or nil if there is none by that name.
func (m *Module) ABI(name string) *Func { return m.imports[name] }

// AddLayout returns the identifier that a layout will have. It is known now
// because the ABI numbers layouts in the order of their registration.
func (m *Module) AddLayout(l Layout) uint32 {
	m.layouts = append(m.layouts, l)
	return abi.FirstLayout + uint32(len(m.layouts)-1)
}

// Assemble runs every pass and returns the Wasm module.
func (m *Module) Assemble() (*wasm.Module, error) {
	funcs, _ := m.reachable()
	inlineAll(funcs)
	stack := newScratchStack(m.ScratchOverflow)
	for _, f := range funcs {
		stack.addPush(f)
	}
	m.defineSetup()

	funcs, _ = m.reachable()
	markSafepoints(funcs)
	addUnwinding(funcs, m.Unwinding)
	parallel.For(len(funcs), func(i int) {
		if f := funcs[i]; f.blocks != nil {
			stack.addPops(f)
			f.simplify()
			f.makeReducible()
			f.addRoots(m.ABI(abi.Enter), m.ABI(abi.Leave))
			f.shareAddresses()
		}
	})
	return m.encode()
}

// reachable returns the functions, classes included, and the data that the
// exports need, in an order that depends on nothing but the program.
func (m *Module) reachable() (funcs []*Func, data []*Data) {
	seenFuncs, seenData := map[*Func]bool{nil: true}, map[*Data]bool{nil: true}
	need := func(f *Func) {
		if !seenFuncs[f] {
			seenFuncs[f], funcs = true, append(funcs, f)
		}
	}
	var needData func(d *Data)
	var visit func(e *Expr)
	visit = func(e *Expr) {
		if e.fn != nil {
			need(e.fn)
		}
		if e.kind == exprField {
			need(m.ABI(abi.Forward))
		}
		if e.global != nil && e.global.init != nil {
			visit(e.global.init)
		}
		needData(e.data)
	}
	needData = func(d *Data) {
		if d != nil && !seenData[d] {
			seenData[d], data = true, append(data, d)
			for _, offset := range slices.Sorted(maps.Keys(d.links)) {
				visit(d.links[offset])
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.Exports)) {
		need(m.Exports[name])
	}
	for i := 0; i < len(funcs); i++ {
		for _, callee := range funcs[i].callees() {
			need(callee)
		}
		funcs[i].eachStmt(func(s *stmt) {
			needData(s.data)
			for _, e := range s.args {
				e.walk(visit)
			}
		})
	}
	return funcs, data
}

// defineSetup writes the tables of layouts and roots, and the loops that
// register them.
func (m *Module) defineSetup() {
	layouts, roots := &Data{}, &Data{}
	push := func(table *Data, words ...*Expr) {
		for _, word := range words {
			table.Set(table.Size, 4, word)
		}
	}
	for _, l := range m.layouts {
		bitmap := make([]byte, (l.Size+31)/32)
		for _, offset := range l.Refs {
			bitmap[offset/32] |= 1 << (offset / 4 % 8)
		}
		push(layouts, Int32(l.Size), NewData(bitmap).Address(), NewData([]byte(l.Name)).Address(), Int32(uint32(len(l.Name))))
	}
	_, data := m.reachable()
	for _, d := range data {
		for _, offset := range d.Roots {
			push(roots, Add(d.Address(), Int32(offset)))
		}
	}
	b, _ := m.Setup.Define()
	b.For(Int32(layouts.Size), 16, func(i *Expr) {
		field := func(offset uint32) *Expr { return layouts.Word(Add(i, Int32(offset))) }
		b.Call(m.ABI(abi.Layout), field(0), field(4), Int32(0), field(8), field(12))
	})
	b.For(Int32(roots.Size), 4, func(i *Expr) { b.Call(m.ABI(abi.Root), roots.Word(i)) })
	b.Return()
}
