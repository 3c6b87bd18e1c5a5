package link

import (
	"fmt"
	"slices"

	"github.com/wasmgc/wasmgc/abi"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// An emitter builds one function of the linked module.
type emitter struct {
	wasm.Code
	l *linker
	// The linker's i32 locals follow the function's own.
	firstScratch, scratchCount uint32
	// inlined counts the fast paths so far, and forwarded the read barriers.
	inlined, forwarded int
	// loopsEnd is the position at which the last loop begun so far ends.
	loopsEnd  int
	tries     tryScopes
	lacksElse openBlocks

	// extra has the locals that follow the scratch ones, and temporaries those of them that
	// hold nothing across an instruction of the guest's.
	extra       []wasm.Locals
	temporaries map[wasm.Locals]uint32
	// plan is nil unless this is a function of a conservative guest, and at is the position
	// of the instruction that is being emitted.
	plan *spillPlan
	at   int
	// inRedZone is set only where there are safe polls.
	inRedZone bool
}

// Only these of the scratch locals hold a value across an instruction of the guest's.
const tabLocal, baseLocal, maxScratch = 4, 5, 6

// scratch returns the i-th of the linker's locals.
func (e *emitter) scratch(i uint32) uint32 {
	e.scratchCount = max(e.scratchCount, i+1)
	return e.firstScratch + i
}

func (e *emitter) newLocal(t wasm.ValType) uint32 {
	e.scratchCount, e.extra = maxScratch, append(e.extra, wasm.Locals{Count: 1, Type: t})
	return e.firstScratch + maxScratch + uint32(len(e.extra)) - 1
}

// temporary returns the i-th temporary of a type.
func (e *emitter) temporary(t wasm.ValType, i int) uint32 {
	key := wasm.Locals{Count: uint32(i), Type: t}
	if e.temporaries == nil {
		e.temporaries = map[wasm.Locals]uint32{}
	}
	if e.temporaries[key] == 0 {
		e.temporaries[key] = e.newLocal(t)
	}
	return e.temporaries[key]
}

func (e *emitter) finish(f wasm.Func) wasm.Func {
	if f.Body = e.Bytes(); e.scratchCount > 0 {
		f.Locals = slices.Concat(f.Locals, []wasm.Locals{{Count: e.scratchCount, Type: wasm.I32}}, e.extra)
	}
	return f
}

// localCount returns how many locals f has, parameters included.
func (l *linker) localCount(f wasm.Func) uint32 {
	n := uint32(len(l.m.Types[f.Type].Params))
	for _, locals := range f.Locals {
		n += locals.Count
	}
	return n
}

// decode appends the checked instructions of code to buffer[:0].
func (l *linker) decode(buffer []wasm.Instruction, code []byte, locals uint32) ([]wasm.Instruction, error) {
	body, err := wasm.Instructions(buffer[:0], code, int(l.types))
	for i := 0; err == nil && i < len(body); i++ {
		err = l.checkIndex(body[i], locals)
	}
	return body, err
}

// eachBody decodes every function in turn. Bodies are not kept between passes,
// as a decoded one is many times the size of its encoding.
func (l *linker) eachBody(visit func(i int, body []wasm.Instruction) error) (err error) {
	var body []wasm.Instruction
	for i, f := range l.m.Funcs {
		if body, err = l.decode(body, f.Body, l.localCount(f)); err == nil {
			err = visit(i, l.withoutForwards(body))
		}
		if err != nil {
			return fmt.Errorf("function %s: %w", l.names[l.moved(uint32(len(l.imports)+i))], err)
		}
	}
	return nil
}

func (l *linker) rewriteFunctions() error {
	costs, err := l.planPolls()
	if err == nil && l.conservative != nil {
		l.conservative.graph, err = l.findCollectors(costs)
	}
	if err != nil {
		return err
	}
	return l.eachBody(func(i int, body []wasm.Instruction) (err error) {
		f := l.m.Funcs[i]
		e := &emitter{l: l, firstScratch: l.localCount(f)}
		safePolls, pollAt := l.hasSafePolls(), costs.pollPoint(i, body)
		if safePolls {
			body, pollAt, e.inRedZone = withSafePolls(body, pollAt >= 0), -1, l.usesRedZone(body)
		}
		if l.conservative != nil {
			if e.plan, err = l.planSpills(f, body); err != nil {
				return err
			} else if e.plan.hasBase {
				e.readBase()
			}
		}
		if l.places != nil {
			l.places.Omit(l.forwards.deleted)
		}
		loops := costs.loops(body)
		if l.tally.loopPolls += len(loops); costs.funcs[i].polls {
			l.tally.entryPolls++
		}
		for at, in := range body {
			if e.at = at; at == pollAt {
				e.spend(price(costs.funcs[i].cost))
			}
			if l.places != nil {
				l.places.Note(i, in, len(e.Bytes()))
			}
			e.addElse(in.Op)
			e.guarded(in, body[:at])
			switch e.loopsEnd = max(e.loopsEnd, loops[at].end); {
			case !safePolls && in.Op == wasm.Loop:
				e.chargeTurn(price(loops[at].cost))
			case safePolls && in.Op == wasm.Nop && at == 0:
				e.safePoll(price(costs.funcs[i].cost))
			case safePolls && in.Op == wasm.Nop:
				e.safePoll(price(loops[at-1].cost))
			}
			if e.plan != nil && e.plan.saves[at] != nil {
				e.saveResults(e.plan.saves[at])
			}
			if len(e.tries.catches) > maxCatches {
				return fmt.Errorf("more than %d catch clauses are in force at once", maxCatches)
			}
		}
		l.m.Funcs[i] = e.finish(f)
		return nil
	})
}

// instruction emits the linked form of in, which follows the instructions before.
func (e *emitter) instruction(in wasm.Instruction, before []wasm.Instruction) {
	l := e.l
	switch op := in.Op; {
	case op == wasm.Call:
		e.call(in.Index, before)
	case op == wasm.CallIndirect || op == wasm.CallRef:
		e.spilling(func() { e.Instruction(in) })
	case op == wasm.RefFunc && l.forWazero:
		e.cachedRef(in.Index)
	case isUnsignedConversion(op) && l.forWazero:
		e.convertUnsigned(op)
	case op == wasm.RefFunc || op == wasm.ReturnCall:
		e.Indexed(op, l.reference(in.Index))
	case op == wasm.DataDrop || op == wasm.ElemDrop:
		e.noteDrop(in)
	case isWait(op) && l.sharedMemory:
		e.stopping(func() { e.Call(l.waitHelper(in)) })
	case op == wasm.AtomicNotify && l.sharedMemory:
		e.Call(l.notifyHelper(in))
	case op == wasm.GlobalSet && l.conservative != nil:
		e.Instruction(in)
		e.copyGlobal(in.Index)
	case l.checksAccess && l.conservative == nil && e.checked(in):
	default:
		if isBulk(op) && !isShort(before) {
			e.chargeLength()
		}
		e.writing(in, before)
	}
}

func (e *emitter) call(f uint32, before []wasm.Instruction) {
	l, name := e.l, e.l.abiName(f)
	if l.checksAccess && l.conservative == nil {
		e.checkArguments(f)
	}
	// A wrapper does its own counting.
	wrapped := l.inline && hasFastPath(name) && e.hasEnough(e.inlined, before)
	if !wrapped {
		e.count(name)
	}
	switch {
	case name == abi.Forward:
		e.forward(f, before)
	case !l.isImport(f):
		e.spilling(func() { e.Call(l.moved(f)) })
	case name == "":
		e.spilling(func() { e.callForeign(f) })
	case name == abi.Copy && l.copiesInLine():
		e.Call(l.copyHelper(f))
	case !l.inline || !hasFastPath(name):
		e.spilling(func() { e.Call(f) })
	case wrapped:
		e.spilling(func() { e.Call(l.reference(f)) })
	default:
		e.inlined++
		l.tally.inlined[name]++
		e.fastPath(f, before)
	}
}

// hasEnough reports whether a function with so many fast paths should call a wrapper for the next.
func (e *emitter) hasEnough(count int, before []wasm.Instruction) bool {
	return count >= maxInlined || count >= maxInlinedOnce && len(before) >= e.loopsEnd
}

// constant returns the value of the n-th operand from the top of the stack, if
// it and those above it were pushed by the constants just before.
func constant(before []wasm.Instruction, n int) (uint32, bool) {
	if len(before) <= n {
		return 0, false
	}
	top := before[len(before)-1-n:]
	return top[0].Index, !slices.ContainsFunc(top, func(in wasm.Instruction) bool { return in.Op != wasm.I32Const })
}

// rewriteReferences renumbers functions everywhere outside code, and turns the
// start function into an export.
func (l *linker) rewriteReferences() (err error) {
	m := l.m
	function := func(f *uint32) {
		if *f >= l.funcs {
			err = fmt.Errorf("unknown function %d", *f)
			return
		}
		*f = l.reference(*f)
	}
	expression := func(code *[]byte) {
		if *code == nil || err != nil {
			return
		}
		var body []wasm.Instruction
		if body, err = l.decode(nil, *code, 0); err != nil {
			return
		}
		var c wasm.Code
		for _, in := range body {
			if in.Op == wasm.RefFunc {
				c.Indexed(in.Op, l.reference(in.Index))
			} else {
				c.Instruction(in)
			}
		}
		*code = c.Bytes()
	}
	for i, e := range m.Exports {
		switch {
		case e.Kind == wasm.KindFunc:
			function(&m.Exports[i].Index)
		case e.Kind == wasm.KindGlobal && e.Index >= l.globals, e.Kind == wasm.KindTable && e.Index >= l.tables:
			return fmt.Errorf("export %q: unknown %v %d", e.Name, e.Kind, e.Index)
		}
	}
	for i := range m.Tables {
		expression(&m.Tables[i].Init)
	}
	for i := range m.Globals {
		expression(&m.Globals[i].Init)
	}
	for i := range m.Data {
		expression(&m.Data[i].Offset)
	}
	for i, segment := range m.Elements {
		if segment.Mode == wasm.Active && segment.Table >= l.tables {
			return fmt.Errorf("element segment %d: unknown table %d", i, segment.Table)
		}
		expression(&m.Elements[i].Offset)
		for j := range segment.Funcs {
			function(&segment.Funcs[j])
		}
		for j := range segment.Exprs {
			expression(&segment.Exprs[j])
		}
	}
	if m.Start != nil && err == nil {
		return l.exportStart(*m.Start)
	}
	return err
}

// exportStart exports a wrapper. Exporting f itself would let the guest take a
// reference to it that it had not declared.
func (l *linker) exportStart(f uint32) error {
	if f >= l.funcs {
		return fmt.Errorf("unknown start function %d", f)
	}
	if t := l.funcType(f); !t.Equal(wasm.FuncType{}) {
		return fmt.Errorf("the start function has type %v, but must have type () -> ()", t)
	}
	wrapper := l.helper("start", wasm.FuncType{}, func(e *emitter) { e.call(f, nil) })
	l.m.Exports, l.m.Start = append(l.m.Exports, wasm.Export{Name: StartExport, Index: wrapper}), nil
	return nil
}
