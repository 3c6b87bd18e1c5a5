package link

import "github.com/wasmgc/wasmgc/internal/wasm"

// The cost of a function is the number of its instructions, plus the cost of
// each callee that does not poll. Loops are counted once, as they charge for
// their own turns. A function polls on entry if
//
//   - it closes a cycle of direct calls,
//   - it makes an indirect call, which may close one, or
//   - it costs more than maxUnpolled. Without this, sixty functions that each
//     call the next one twice would run for years with no loop or recursion.
//
// So small leaves and wrappers, which are most calls, pay nothing.

const maxUnpolled = 1000

type funcCost struct {
	cost    uint64
	polls   bool
	callees []uint32 // one for each direct call of a defined function
}

type costTable struct {
	firstDefined uint32
	funcs        []funcCost
}

// instructionCost leaves out callees.
func instructionCost(op wasm.Opcode) uint64 {
	switch {
	case op == wasm.CallIndirect, op == wasm.ReturnCallIndirect, op == wasm.CallRef, op == wasm.ReturnCallRef, isBulk(op):
		return 32
	case op == wasm.MemoryGrow, op == wasm.TryTable, op == wasm.Throw, op == wasm.ThrowRef:
		return maxUnpolled // wazero leaves the compiled code for these
	}
	return 1
}

// callee returns the defined function that in calls directly.
func (t *costTable) callee(in wasm.Instruction) (uint32, bool) {
	return in.Index - t.firstDefined, (in.Op == wasm.Call || in.Op == wasm.ReturnCall) && in.Index >= t.firstDefined
}

// unpaid returns what a call of function i costs its caller.
func (t *costTable) unpaid(i uint32) uint64 {
	if t.funcs[i].polls {
		return 0
	}
	return t.funcs[i].cost
}

func (l *linker) planPolls() (*costTable, error) {
	t := &costTable{uint32(len(l.imports)), make([]funcCost, len(l.m.Funcs))}
	err := l.eachBody(func(i int, body []wasm.Instruction) {
		f := &t.funcs[i]
		for _, in := range body {
			f.cost += instructionCost(in.Op)
			switch in.Op {
			case wasm.CallIndirect, wasm.ReturnCallIndirect, wasm.CallRef, wasm.ReturnCallRef:
				f.polls = true
			}
			if callee, ok := t.callee(in); ok {
				f.callees = append(f.callees, callee)
			}
		}
	})
	if err == nil {
		t.addCallees()
	}
	return t, err
}

// addCallees walks the call graph depth first. Every cycle has an edge back to
// a function that is still on the walk's stack, and that function polls.
func (t *costTable) addCallees() {
	const unvisited, onStack, finished = 0, 1, 2
	state := make([]uint8, len(t.funcs))
	var stack []uint32
	for root := range uint32(len(t.funcs)) {
		if state[root] == unvisited {
			state[root], stack = onStack, append(stack, root)
		}
		for len(stack) > 0 {
			top := stack[len(stack)-1]
			f := &t.funcs[top]
			if len(f.callees) == 0 {
				f.polls = f.polls || f.cost > maxUnpolled
				state[top], stack = finished, stack[:len(stack)-1]
				continue
			}
			switch callee := f.callees[0]; state[callee] {
			case unvisited:
				state[callee], stack = onStack, append(stack, callee)
			case onStack:
				t.funcs[callee].polls = true
				fallthrough
			default:
				f.cost += t.unpaid(callee)
				f.callees = f.callees[1:]
			}
		}
	}
}

// loops returns the cost of one turn of each loop, by its position in body.
func (t *costTable) loops(body []wasm.Instruction) map[int]uint64 {
	type open struct {
		at         int
		costBefore uint64
	}
	costs := map[int]uint64{}
	var blocks []open
	var total uint64
	for at, in := range body {
		total += instructionCost(in.Op)
		if callee, ok := t.callee(in); ok {
			total += t.unpaid(callee)
		}
		if in.Op.OpensBlock() {
			blocks = append(blocks, open{at, total})
		} else if last := len(blocks) - 1; in.Op == wasm.End && last >= 0 {
			if b := blocks[last]; body[b.at].Op == wasm.Loop {
				costs[b.at] = total - b.costBefore
			}
			blocks = blocks[:last]
		}
	}
	return costs
}
