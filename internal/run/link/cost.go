package link

import (
	"slices"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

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

const (
	maxUnpolled = 2000
	// Each local beyond fewLocals costs as an instruction does. wazero's interpreter
	// zeroes them all on entry, and the stack is measured only at polls.
	fewLocals = 256
	// maxEarlyExit is how many instructions may come before a function's poll.
	maxEarlyExit = 64
)

type funcCost struct {
	cost    uint64
	polls   bool
	callees []uint32 // one for each direct call of a defined function
}

type costTable struct {
	firstDefined uint32
	funcs        []funcCost
}

func isIndirectCall(op wasm.Opcode) bool {
	return op == wasm.CallIndirect || op == wasm.ReturnCallIndirect || op == wasm.CallRef || op == wasm.ReturnCallRef
}

// instructionCost leaves out callees.
func instructionCost(op wasm.Opcode) uint64 {
	switch {
	case isIndirectCall(op), isBulk(op):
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
	err := l.eachBody(func(i int, body []wasm.Instruction) error {
		l.survey(body)
		f := &t.funcs[i]
		if slices.ContainsFunc(body, func(in wasm.Instruction) bool { return in.Op == wasm.Loop }) {
			f.cost = tabCost
		}
		f.cost += uint64(max(l.localCount(l.m.Funcs[i]), fewLocals) - fewLocals)
		for _, in := range body {
			f.cost += instructionCost(in.Op)
			f.polls = f.polls || isIndirectCall(in.Op)
			if callee, ok := t.callee(in); ok {
				f.callees = append(f.callees, callee)
			}
		}
		return nil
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

// A loop has the cost of one turn, and the position of its end.
type loop struct {
	cost uint64
	end  int
}

// loops returns each loop by its position in body.
func (t *costTable) loops(body []wasm.Instruction) map[int]loop {
	type open struct {
		at         int
		costBefore uint64
	}
	costs := map[int]loop{}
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
				costs[b.at] = loop{total - b.costBefore, at}
			}
			blocks = blocks[:last]
		}
	}
	return costs
}

// pollPoint returns the position in body at which function i polls, or -1.
//
// That is as late as possible, so that the base case of a recursion leaves
// without paying. Every path that skips the poll is short and makes no call:
// the point comes before the first call, loop or costly instruction, and is
// outside any block that has more than a short way to go after its end.
func (t *costTable) pollPoint(i int, body []wasm.Instruction) int {
	if !t.funcs[i].polls {
		return -1
	}
	matters := func(in wasm.Instruction) bool {
		_, calls := t.callee(in)
		return calls || in.Op == wasm.Loop || instructionCost(in.Op) > 1
	}
	point := slices.IndexFunc(body[:min(len(body), maxEarlyExit)], matters)
	if point < 0 { // as far into the ifs as they have begun by then
		for point = min(len(body), maxEarlyExit); point > 0 && body[point-1].Op != wasm.If; {
			point--
		}
	}
	last := len(body) - 1
	for last > len(body)-maxEarlyExit && !matters(body[last]) {
		last--
	}
	// Move the point out of each block, or arm of an if, that ends before last.
	var open []int
	for at, in := range body[:last] {
		switch n := len(open) - 1; {
		case in.Op.OpensBlock():
			open = append(open, at)
		case n < 0:
		case in.Op == wasm.End, in.Op == wasm.Else:
			if open[n] < point && point <= at {
				point = open[n]
			}
			if in.Op == wasm.End {
				open = open[:n]
			}
		}
	}
	return point
}
