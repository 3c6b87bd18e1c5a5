package ir

import (
	"math"
	"slices"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

// analyse drops unreachable blocks, puts the rest in reverse postorder, and
// works out predecessors and dominators.
func (f *Func) analyse() {
	seen := make(map[*Block]bool, len(f.blocks))
	order := make([]*Block, 0, len(f.blocks))
	var visit func(b *Block)
	visit = func(b *Block) {
		seen[b], b.preds, b.idom = true, b.preds[:0], nil
		for _, succ := range slices.Backward(b.succs) {
			if !seen[succ] {
				visit(succ)
			}
		}
		order = append(order, b)
	}
	visit(f.blocks[0])
	slices.Reverse(order)
	f.blocks = order
	for i, b := range order {
		b.index = i
		for _, succ := range b.succs {
			succ.preds = append(succ.preds, b)
		}
	}

	// The iterative algorithm of Cooper, Harvey and Kennedy.
	order[0].idom = order[0]
	for changed := true; changed; {
		changed = false
		for _, b := range order[1:] {
			var idom *Block
			for _, pred := range b.preds {
				if pred.idom != nil {
					idom = commonDominator(idom, pred)
				}
			}
			changed, b.idom = changed || b.idom != idom, idom
		}
	}
}

// commonDominator returns the nearest block that dominates both. a may be nil.
func commonDominator(a, b *Block) *Block {
	for a != nil && a != b {
		if a.index > b.index {
			a = a.idom
		} else {
			b = b.idom
		}
	}
	return b
}

func (b *Block) isLoopHead() bool {
	return slices.ContainsFunc(b.preds, func(p *Block) bool { return p.index >= b.index })
}

// loop returns the blocks of the loop that b heads, in a function that is reducible.
func (b *Block) loop() map[*Block]bool {
	return reach(b, func(other *Block) bool { return other.index >= b.index }, func(other *Block) []*Block { return other.preds })
}

// dominated returns the children of each block in the dominator tree.
func (f *Func) dominated() [][]*Block {
	children := make([][]*Block, len(f.blocks))
	for _, b := range f.blocks[1:] {
		children[b.idom.index] = append(children[b.idom.index], b)
	}
	return children
}

// forward works out which of n things may hold as each block starts, from
// what initial says of the first. step applies one statement.
func (f *Func) forward(n int, initial func(set), step func(s *stmt, state set)) (entry []set) {
	entry = newSets(len(f.blocks), n)
	initial(entry[0])
	state := newSets(1, n)[0]
	for changed := n > 0; changed; {
		changed = false
		for _, b := range f.blocks {
			copy(state, entry[b.index])
			b.eachStmt(func(s *stmt) { step(s, state) })
			for _, succ := range b.succs {
				changed = entry[succ.index].union(state) && succ.index <= b.index || changed
			}
		}
	}
	return entry
}

func (b *Block) dominates(other *Block) bool { return commonDominator(b, other) == b }

// makeReducible gives every loop a single entry, as Wasm requires. Only goto
// makes other loops. Each gets a new head that sends control to the entry that
// was meant, and the rest of the function is left as it is.
func (f *Func) makeReducible() {
	for f.analyse(); ; f.analyse() {
		entries := f.tangledEntries()
		if entries == nil {
			return
		}
		which := f.newVar(I32)
		head := f.newBlock()
		b := Builder{f, head}
		for i, entry := range entries {
			for _, pred := range entry.preds {
				arrival := Builder{f, f.newBlock()}
				pred.succs[slices.Index(pred.succs, entry)] = arrival.Block
				arrival.Assign(which, Int32(uint32(i)))
				arrival.Jump(head)
			}
			if i < len(entries)-1 {
				b.JumpIf(Op(I32, wasm.I32Eq, which, Int32(uint32(i))), entry)
			} else {
				b.Jump(entry)
			}
		}
	}
}

// tangledEntries returns the entries of the outermost loop that has several.
func (f *Func) tangledEntries() []*Block {
	for _, first := range f.blocks {
		if !slices.ContainsFunc(first.preds, func(p *Block) bool { return p.index >= first.index && !first.dominates(p) }) {
			continue
		}
		// The loop is what both reaches and is reached from its first block,
		// without going back to the head of a loop around it.
		later := func(b *Block) bool { return b.index >= first.index }
		from := reach(first, later, func(b *Block) []*Block { return b.succs })
		loop := reach(first, func(b *Block) bool { return from[b] }, func(b *Block) []*Block { return b.preds })
		var entries []*Block
		for _, b := range f.blocks {
			if loop[b] && slices.ContainsFunc(b.preds, func(p *Block) bool { return !loop[p] }) {
				entries = append(entries, b)
			}
		}
		return entries
	}
	return nil
}

// blocksInLoops needs no analysis. It finds the strongly connected components, by Tarjan's algorithm.
func (f *Func) blocksInLoops() map[*Block]bool {
	const finished = math.MaxInt
	inLoop, order := map[*Block]bool{}, make(map[*Block]int, len(f.blocks))
	var open []*Block
	var visit func(b *Block) (lowest int)
	visit = func(b *Block) int {
		if order[b] != 0 {
			return order[b]
		}
		first, lowest := len(open), len(order)+1
		order[b], open = lowest, append(open, b)
		for _, succ := range b.succs {
			lowest = min(lowest, visit(succ))
		}
		if lowest < order[b] {
			return lowest
		}
		for _, member := range open[first:] {
			order[member], inLoop[member] = finished, len(open) > first+1 || slices.Contains(b.succs, b)
		}
		open = open[:first]
		return finished
	}
	visit(f.blocks[0])
	return inLoop
}

// reach returns the blocks that are one or more edges from start, going only
// through blocks that are allowed.
func reach(start *Block, allowed func(*Block) bool, edges func(*Block) []*Block) map[*Block]bool {
	seen := map[*Block]bool{}
	for work := []*Block{start}; len(work) > 0; {
		b := work[len(work)-1]
		work = work[:len(work)-1]
		for _, next := range edges(b) {
			if !seen[next] && allowed(next) {
				seen[next], work = true, append(work, next)
			}
		}
	}
	return seen
}
