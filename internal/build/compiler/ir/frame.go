package ir

import "slices"

// Most functions need their frame on some paths only. It is entered on the way to the first safepoint that has a live
// reference, and left once no other can be reached. A call that is seldom made does not count for that; if it is
// outside those blocks, the frame is entered just for it.

// placeFrame adds the calls of enter and leave, and the early safepoints. It analyses the function again.
func (r *rooter) placeFrame(liveIn []set) {
	var usual []*Block
	for _, p := range r.points {
		if !p.live.empty() && !p.block.isRare() {
			usual = append(usual, p.block)
		}
	}
	after := closure(usual, func(b *Block) []*Block { return b.succs })
	framed := closure(usual, func(b *Block) []*Block {
		return slices.DeleteFunc(slices.Clone(b.preds), func(pred *Block) bool { return !after[pred] })
	})
	doors := map[*Block]*Block{}
	for _, head := range r.f.blocks {
		if framed[head] && head.isLoopHead() {
			doors[head] = r.saveEarly(head)
		}
	}
	for _, p := range r.points {
		framed[p.block] = framed[p.block] || !p.live.empty()
	}
	r.enclose(framed, doors, liveIn)
}

// closure returns some blocks and all that edges lead to from them.
func closure(blocks []*Block, edges func(*Block) []*Block) map[*Block]bool {
	seen := map[*Block]bool{}
	for work := slices.Clone(blocks); len(work) > 0; work = work[1:] {
		if !seen[work[0]] {
			seen[work[0]], work = true, append(work, edges(work[0])...)
		}
	}
	return seen
}

// saveEarly returns the block to enter a loop by. That saves the references which are live in the loop and are not set
// there. They are live at all its safepoints, so no other has their slots.
func (r *rooter) saveEarly(head *Block) *Block {
	sets := newSets(2, len(r.byRef))
	live, set := sets[0], sets[1]
	for b := range head.loop() {
		for _, s := range b.stmts {
			if s.safepoint != nil && !b.isRare() {
				live.union(s.safepoint.live)
			}
			for _, v := range s.dst {
				set.add(r.refs[v])
			}
		}
	}
	for ref := range set.all() {
		live.remove(ref)
	}
	if live.empty() {
		return head
	}
	return r.f.detour(head, stmt{kind: stmtKeep, safepoint: &safepoint{live: live, early: true}})
}

// detour returns a new block that runs some statements and goes on to another.
func (f *Func) detour(to *Block, stmts ...stmt) *Block {
	b := f.newBlock()
	b.stmts, b.rare = stmts, to.rare
	b.jumpTo(to)
	return b
}

// enclose enters the frame on each way into some blocks, and leaves it on each way out that does not end the
// program. loopDoors has the block to enter each of their loops by.
func (r *rooter) enclose(framed map[*Block]bool, loopDoors map[*Block]*Block, liveIn []set) {
	f := r.f
	enter := stmt{kind: stmtCall, callee: r.enter, dst: []Var{r.frame.v}, args: []*Expr{Int32(uint32(r.slots))}}
	leave := stmt{kind: stmtCall, callee: r.leave, args: []*Expr{r.frame}}
	doors := map[*Block]*Block{}
	// way returns the block to go to instead. from is nil for the caller.
	way := func(from, to *Block) *Block {
		door := to
		if loopDoors[to] != nil && (from == nil || from.index < to.index) {
			door = loopDoors[to]
		}
		switch {
		case framed[from] == framed[to], !framed[to] && to.endsProgram():
			return door
		case !framed[to] && !liveIn[to.index].empty():
			// Each way out has its own reloads. Without them, chooseLate would have to refuse every reference that is read later.
			return f.detour(to, r.keep(liveIn[to.index]), leave)
		case doors[to] == nil && framed[to]:
			doors[to] = f.detour(door, enter)
		case doors[to] == nil:
			doors[to] = f.detour(to, leave)
		}
		return doors[to]
	}
	blocks := f.blocks[:len(liveIn)]
	for _, b := range blocks {
		if framed[b] && b.exit == exitReturn {
			b.stmts = append(b.stmts, stmt{kind: stmtKeep, args: b.args}, leave)
		}
		for i, succ := range b.succs {
			b.succs[i] = way(b, succ)
		}
	}
	first := way(nil, blocks[0])
	f.blocks = append([]*Block{first}, f.blocks...)
	f.analyse()
}

// endsProgram reports whether it does so with no safepoint, which might write the frame.
func (b *Block) endsProgram() bool {
	return b.exit == exitUnreachable && !slices.ContainsFunc(b.stmts, func(s stmt) bool { return s.safepoint != nil })
}

// keep returns a statement that reads some references.
func (r *rooter) keep(refs set) stmt {
	s := stmt{kind: stmtKeep}
	for ref := range refs.all() {
		s.args = append(s.args, r.f.vars[r.byRef[ref]])
	}
	return s
}
