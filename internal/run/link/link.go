// Package link rewrites a guest module at load time. It replaces calls of
// alloc, store, copy, enter, leave and forward with in-line fast paths, and adds polls so that
// the guest keeps coming back to Go.
//
// What it adds is out of the guest's reach. Its state is in globals, which no
// memory write can touch, and a guest that names a local, global, function, table or
// type beyond its own is refused.
package link

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/run/callsite"
	"github.com/wasmgc/wasmgc/internal/sourcetext"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// Names that the linker adds. A guest may not use their prefix.
const (
	reservedPrefix = "wasmgc:"
	// PollImport is a function of [abi.Module] that takes a [PollReason]. Unless the reason
	// says so it must not collect, as it is called with references in locals.
	PollImport = reservedPrefix + "poll"
	// StartExport is the guest's start function. The host calls it once it has
	// bound the instance to a heap.
	StartExport = reservedPrefix + "start"
	// MemoryExport is the guest's memory, if it defines one.
	MemoryExport = reservedPrefix + "memory"
	// DepthExport is a global that every linked module has.
	DepthExport = reservedPrefix + "depth"
)

// IsReserved reports whether an export is one that the linker has added.
func IsReserved(name string) bool { return strings.HasPrefix(name, reservedPrefix) }

// ErrTooLarge is wrapped by errors about modules that declare more than a limit allows.
var ErrTooLarge = errors.New("the module is too large")

// Options adjusts what the linker does.
type Options struct {
	// NoInline leaves every import a real call. Polls are still added.
	NoInline bool
	// ForWazero works round faults of that engine; see try.go and funcref.go.
	ForWazero bool
	// MaxMemory bounds the memory's bytes, and MaxTable the entries of all tables.
	// Zero leaves them as they are declared.
	MaxMemory, MaxTable uint64
	// CheckAccess has the guest help the verifier; see misuse.go.
	CheckAccess bool
	// ReadBarrier keeps the calls of forward, which are otherwise deleted; see forward.go.
	ReadBarrier bool
	// CountAccess has the guest count the references that it reads and writes; see count.go.
	CountAccess bool
	// NoCards leaves out a conservative guest's barrier, and SpillStack is the bytes of its
	// spill stack, or 0 for the default.
	NoCards    bool
	SpillStack uint64
	// WeakOrder says that other processors may see this one's stores out of order.
	WeakOrder bool
}

// Linked is a rewritten module.
type Linked struct {
	Binary []byte
	// Imports lists what the guest needs from modules other than [abi.Module].
	// AllImports is every import of the linked module, in order.
	Imports, AllImports []wasm.Import
	// Types is what the Type of an import, and an entry of Exports, refers to.
	Types []wasm.FuncType
	// Exports has the type of each exported function, by name.
	Exports map[string]uint32
	// Memories has the memory, if the module defines one, and MemoryExports its names.
	Memories      []wasm.Limits
	MemoryExports []wasm.Export
	// Restored names the exported i32 globals to set back when a call fails.
	Restored []string
	// Rethrows says that the module has a throw_ref instruction.
	Rethrows bool
	// SharesFunctions says that it may call another module's function without setting [CalledOutExport].
	SharesFunctions bool
	// UsesHeap says that the guest imports something from [abi.Module].
	UsesHeap bool
	// Movable says that the guest lets its objects move, and ReadBarrier that they may while it runs.
	Movable, ReadBarrier bool
	// Conservative is nil unless the guest is.
	Conservative *Conservative
	// The module exports each [Register] below Registers, and if Counts is set, [ReadsExport] and [WritesExport].
	Registers Register
	Counts    bool
	// Fibers and Threads say that the guest makes those, and ThreadBinary is a thread's module.
	Fibers, Threads bool
	ThreadBinary    []byte
	// FrameWindow is what [abi.FrameWindowExport] declares, in bytes, or 0.
	FrameWindow uint32
	// Places is nil unless the guest asks about its calls.
	Places *callsite.Map
	// Carried is how to reach what a snapshot needs besides the memory.
	Carried Carried

	tally tally
}

type linker struct {
	m *wasm.Module
	// The guest's own imported functions, and the sizes of its index spaces.
	imports                       []wasm.Import
	funcs, globals, types, tables uint32
	// tags has the type of each tag.
	tags []uint32

	// addedImports follow the guest's, and so move up each function that it defines.
	addedImports    []abi.Import
	globalTypes     []wasm.ValType
	globalIsMutable []bool
	// stackGlobal is the one that abi.StackPointer names, if hasStackPointer.
	stackGlobal     uint32
	hasStackPointer bool

	// conservative is nil unless the guest is.
	conservative      *conservative
	inline, forWazero bool
	registers         Register
	forwards          forwards
	// counters is nil unless the guest counts its reads and writes.
	counters                   *counters
	fibers, threads, weakOrder bool
	sharedMemory               bool
	frameWindow                uint32
	// checksAccess is Options.CheckAccess for a guest that has a heap.
	checksAccess bool
	// typedRefs and rethrows say that the guest uses typed function references, and throw_ref.
	typedRefs, rethrows bool
	// addedGlobals follow the guest's, and funcRefs has those that remember a ref.func.
	addedGlobals []wasm.Global
	funcRefs     map[uint32]uint32
	// added holds the functions that follow the guest's, and helpers their
	// indices by name.
	added      []wasm.Func
	helpers    map[string]uint32
	names      map[uint32]string
	blockTypes map[string]uint32
	tally      tally
	// places is nil unless the guest asks about its calls.
	places  *callsite.Map
	changes changes
}

// Link checks a module against the ABI and rewrites it. The engine still has
// to validate the result.
func Link(binary []byte, options Options) (*Linked, error) {
	m, err := wasm.Decode(binary)
	if err != nil {
		return nil, err
	}
	l, linked := newLinker(m), &Linked{}
	for _, im := range m.Imports {
		if im.Module == abi.Module {
			linked.UsesHeap = true
		} else {
			linked.Imports = append(linked.Imports, im)
		}
	}
	linked.SharesFunctions = l.sharesFunctions()
	linked.ReadBarrier = l.exports(abi.ReadBarrierExport)
	linked.Movable = linked.ReadBarrier || l.exports(abi.MovableExport)
	if err := l.check(linked.UsesHeap); err != nil {
		return nil, err
	}
	if err := l.limit(options); err != nil {
		return nil, err
	}
	if err := l.rewrite(linked.UsesHeap, options); err != nil {
		return nil, err
	}
	linked.Carried = l.exportCarried()
	l.finish(linked)
	return linked, nil
}

func newLinker(m *wasm.Module) *linker {
	l := &linker{
		m: m, imports: m.Imported(wasm.KindFunc), typedRefs: m.TypedRefs, addedImports: []abi.Import{Poll()},
		helpers: map[string]uint32{}, names: map[uint32]string{}, blockTypes: map[string]uint32{}, funcRefs: map[uint32]uint32{},
		tally: tally{inlined: map[string]int{}}, places: newPlaces(m),
	}
	for _, im := range m.Imported(wasm.KindTag) {
		l.tags = append(l.tags, im.Type)
	}
	l.tags = append(l.tags, m.Tags...)
	for _, im := range m.Imported(wasm.KindGlobal) {
		t, mutable := im.GlobalType()
		l.globalTypes, l.globalIsMutable = append(l.globalTypes, t), append(l.globalIsMutable, mutable)
	}
	for _, global := range m.Globals {
		l.globalTypes, l.globalIsMutable = append(l.globalTypes, global.Type), append(l.globalIsMutable, global.Mutable)
	}
	l.funcs, l.globals, l.types = uint32(len(l.imports)+len(m.Funcs)), uint32(len(l.globalTypes)), uint32(len(m.Types))
	l.tables = uint32(len(m.Imported(wasm.KindTable)) + len(m.Tables))
	l.stackGlobal, l.hasStackPointer = l.stackPointer()
	return l
}

func (l *linker) exports(name string) bool {
	return slices.ContainsFunc(l.m.Exports, func(e wasm.Export) bool { return e.Name == name })
}

func (l *linker) rewrite(usesHeap bool, options Options) (err error) {
	l.forWazero, l.inline, l.checksAccess = options.ForWazero, usesHeap && !options.NoInline, usesHeap && options.CheckAccess
	l.weakOrder = options.WeakOrder
	l.forwards.kept = options.ReadBarrier
	switch {
	case l.inline && l.forwards.kept:
		l.registers = RegisterCount
	case l.inline || l.checksAccess:
		l.registers = EmptyingEnd
	}
	if l.checksAccess {
		l.addedImports = append(l.addedImports, Check())
	}
	if l.sharedMemory = hasSharedMemory(l.m); l.sharedMemory {
		l.addedImports = append(l.addedImports, Waits()...)
	}
	if l.addGlobals(); usesHeap && options.CountAccess {
		l.addCounters()
	}
	l.nameFunctions()
	if usesHeap && l.exports(abi.ConservativeExport) {
		if err := l.planMemory(options); err != nil {
			return err
		}
	}
	if err := l.rewriteFunctions(); err != nil {
		return err
	}
	if err := l.rewriteReferences(); err != nil {
		return err
	}
	l.exportTrap()
	if l.exportEntries(); l.conservative == nil {
		return nil
	}
	return l.growMemory()
}

// finish puts the added parts in the module, and describes it.
func (l *linker) finish(linked *Linked) {
	m := l.m
	linked.Restored, linked.tally = l.exportState(), l.tally
	for _, im := range l.addedImports {
		m.Imports = append(m.Imports, wasm.Import{Module: abi.Module, Name: im.Name, Type: m.AddType(Signature(im))})
	}
	m.Funcs, m.Globals = append(m.Funcs, l.added...), append(m.Globals, l.addedGlobals...)
	for f, name := range l.names {
		if !l.forWazero {
			l.names[f] = "." + name // or wasmtime would demangle it, and make "f" into "float"
		}
	}
	// Debug sections hold code offsets, which are now wrong.
	m.FuncNames, m.Customs = l.names, nil
	l.showStacks()
	linked.Binary, linked.Registers, linked.Counts, linked.Rethrows = m.Encode(), l.registers, l.counters != nil, l.rethrows
	if linked.Places = l.places; l.places != nil {
		l.places.Finish(m, linked.Binary)
	}
	linked.AllImports, linked.Types, linked.Memories, linked.Exports = m.Imports, m.Types, m.Memories, map[string]uint32{}
	for _, e := range m.Exports {
		switch e.Kind {
		case wasm.KindFunc: // a defined one by now, as an import has got a wrapper
			linked.Exports[e.Name] = m.Funcs[e.Index-l.moved(uint32(len(l.imports)))].Type
		case wasm.KindMemory:
			linked.MemoryExports = append(linked.MemoryExports, e)
		}
	}
	if linked.Fibers, linked.Threads, linked.FrameWindow = l.fibers, l.threads, l.frameWindow; l.threads {
		linked.ThreadBinary = threadBinary(*m)
	}
	if l.conservative != nil {
		linked.Conservative = &l.conservative.Conservative
	}
}

func (l *linker) pollImport() uint32  { return l.addedImport(PollImport) }
func (l *linker) checkImport() uint32 { return l.addedImport(CheckImport) }

func (l *linker) addedImport(name string) uint32 {
	return uint32(len(l.imports) + slices.IndexFunc(l.addedImports, func(im abi.Import) bool { return im.Name == name }))
}

// moved returns the new index of a function that the guest defines.
func (l *linker) moved(f uint32) uint32 { return f + uint32(len(l.addedImports)) }

func (l *linker) isImport(f uint32) bool { return f < uint32(len(l.imports)) }

func (l *linker) typeIndex(f uint32) uint32 {
	if l.isImport(f) {
		return l.imports[f].Type
	}
	return l.m.Funcs[f-uint32(len(l.imports))].Type
}

func (l *linker) funcType(f uint32) wasm.FuncType { return l.m.Types[l.typeIndex(f)] }

// abiName returns the name of function f if it is one of the ABI's imports.
func (l *linker) abiName(f uint32) string {
	if l.isImport(f) && l.imports[f].Module == abi.Module {
		return l.imports[f].Name
	}
	return ""
}

// reference returns the new index for a use of function f other than a plain
// call. An import gets a wrapper, so that a call through a table takes the
// fast path too.
func (l *linker) reference(f uint32) uint32 {
	if !l.isImport(f) {
		return l.moved(f)
	}
	im := l.imports[f]
	name := fmt.Sprintf("import %d, %s.%s", f, im.Module, im.Name)
	wrapper := l.helper(name, l.m.Types[im.Type], func(e *emitter) {
		for param := range e.firstScratch {
			e.Get(param)
		}
		e.call(f, nil)
	})
	// The same index, since a type in a recursion group equals no other.
	l.added[wrapper-l.moved(l.funcs)].Type = im.Type
	return wrapper
}

// helper returns the index of an added function, which build emits on first use.
func (l *linker) helper(name string, t wasm.FuncType, build func(e *emitter)) uint32 {
	if index, ok := l.helpers[name]; ok {
		return index
	}
	i := len(l.added)
	index := l.moved(l.funcs) + uint32(i)
	l.helpers[name], l.names[index] = index, sourcetext.Printable(reservedPrefix+name)
	l.added = append(l.added, wasm.Func{})
	e := &emitter{l: l, firstScratch: uint32(len(t.Params))}
	build(e)
	e.End()
	f := e.finish(wasm.Func{Type: l.blockType(t)})
	l.added[i] = f
	return index
}

// nameFunctions keeps traps readable. A function with no name gets its export
// name or its index in the original module.
func (l *linker) nameFunctions() {
	exported := map[uint32]string{}
	for _, e := range l.m.Exports {
		if e.Kind == wasm.KindFunc {
			exported[e.Index] = e.Name
		}
	}
	for f := uint32(len(l.imports)); f < l.funcs; f++ {
		l.names[l.moved(f)] = sourcetext.Printable(cmp.Or(l.m.FuncNames[f], exported[f], fmt.Sprintf("func[%d]", f)))
	}
}
