package ir

import (
	"slices"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

// The collector cannot see Wasm locals, and may move what they point at. So
// around each safepoint:
//
//	frame[i] = x    for each reference x that is live afterwards, unless frame[i] has it
//	frame[j] = 0    for each other slot that may be in use, so that it keeps nothing alive
//	call
//	x = frame[i]    for each such x that is read before the next safepoint
//
// Arguments are the callee's business. A function with nothing live across any safepoint has no frame. frame.go says
// where any other has one, and reload.go which of the last lines are better put off.

// A safepoint is a call, and what has to be done around it.
type safepoint struct {
	block *Block
	// live is read after the call. Of those, save must be written to the frame
	// before it, and reload must be read back after it.
	live, save, reload set
	// clear has slots, not variables.
	clear set
	// early says that there is no call: it comes before a loop, to save what would otherwise be saved in every turn.
	early bool
}

type rooter struct {
	f            *Func
	enter, leave *Func
	// refs numbers the variables of type Ref, and has -1 for the others.
	refs   []int
	byRef  []Var
	points []*safepoint
	slot   []int // by number; -1 if never in the frame
	slots  int
	frame  *Expr
}

// addRoots gives f the frame that it needs. f must have been analysed, and be reducible.
func (f *Func) addRoots(enter, leave *Func) {
	r := rooter{f: f, enter: enter, leave: leave, refs: make([]int, len(f.vars)+1)}
	for _, b := range f.blocks {
		for i := range b.stmts {
			if s := &b.stmts[i]; s.safepoint != nil {
				s.safepoint.block, r.points = b, append(r.points, s.safepoint)
			}
		}
	}
	if len(r.points) == 0 {
		return
	}
	r.frame = f.newVar(I32)
	writes := f.countWrites()
	for v, variable := range f.vars {
		if r.refs[v] = -1; variable.Type == Ref && writes[v] > 0 {
			r.refs[v], r.byRef = len(r.byRef), append(r.byRef, Var(v))
		}
	}
	liveIn := r.backward(func(p *safepoint, live set) { p.live = slices.Clone(live) })
	if r.assignSlots(); r.slots == 0 {
		return
	}
	f.frameWords = r.slots
	r.placeFrame(liveIn)
	unsaved := f.forward(len(r.byRef), set.fill, r.trackSaves)
	f.forward(r.slots, func(set) {}, r.trackClears)
	r.backward(func(p *safepoint, needed set) {
		if p.reload = make(set, len(needed)); !p.early {
			copy(p.reload, needed)
			clear(needed) // saving is the only read that reaches across
		}
		needed.union(p.save)
	})
	r.rewrite(r.chooseLate(unsaved))
}

// backward works out which references are read before they are next set, and returns those as each
// block starts. At each safepoint it calls at, which may change the set.
func (r *rooter) backward(at func(p *safepoint, read set)) (entry []set) {
	entry = newSets(len(r.f.blocks), len(r.byRef))
	read := newSets(1, len(r.byRef))[0]
	use := func(v Var) { read.add(r.refs[v]) }
	for changed := true; changed; {
		changed = false
		for _, b := range slices.Backward(r.f.blocks) {
			clear(read)
			for _, succ := range b.succs {
				read.union(entry[succ.index])
			}
			eachVar(b.args, use)
			for i := len(b.stmts) - 1; i >= 0; i-- {
				s := &b.stmts[i]
				for _, v := range s.dst {
					read.remove(r.refs[v])
				}
				if s.safepoint != nil {
					at(s.safepoint, read)
				}
				eachVar(s.args, use)
			}
			changed = entry[b.index].union(read) || changed
		}
	}
	return entry
}

// assignSlots lets references share a slot unless some safepoint needs both.
func (r *rooter) assignSlots() {
	conflicts := make([]set, len(r.byRef))
	for _, p := range r.points {
		for ref := range p.live.all() {
			if conflicts[ref] == nil {
				conflicts[ref] = make(set, len(p.live))
			}
			conflicts[ref].union(p.live)
		}
	}
	r.slot = slices.Repeat([]int{-1}, len(r.byRef))
	for ref, others := range conflicts {
		if others == nil {
			continue
		}
		taken := newSets(1, r.slots+1)[0]
		for other := range others.all() {
			taken.add(r.slot[other])
		}
		for r.slot[ref] = 0; taken.has(r.slot[ref]); {
			r.slot[ref]++
		}
		r.slots = max(r.slots, r.slot[ref]+1)
	}
}

// trackSaves follows the references that the frame may not have.
func (r *rooter) trackSaves(s *stmt, unsaved set) {
	if p := s.safepoint; p != nil {
		p.save = slices.Clone(p.live)
		for i := range unsaved {
			p.save[i] &= unsaved[i]
			unsaved[i] = ^p.live[i]
		}
	} else if s.callee == r.leave {
		unsaved.fill()
	}
	for _, v := range s.dst {
		unsaved.add(r.refs[v])
	}
}

// trackClears follows the slots that may hold something.
func (r *rooter) trackClears(s *stmt, used set) {
	if p := s.safepoint; p != nil {
		p.clear = slices.Clone(used)
		clear(used)
		for ref := range p.live.all() {
			p.clear.remove(r.slot[ref])
			used.add(r.slot[ref])
		}
	} else if s.callee == r.leave {
		clear(used)
	}
}

func (r *rooter) site(slot int) Site {
	return Site{r.frame, Int32(0), uint32(slot) * 4, uint32(r.slots) * 4}
}

func (r *rooter) reload(b *Builder, ref int) {
	b.Assign(r.f.vars[r.byRef[ref]], r.site(r.slot[ref]).LoadRoot())
}

func (r *rooter) rewrite(late lateReloads) {
	for _, block := range r.f.blocks {
		var last *safepoint
		r.f.rebuild(block, func(b *Builder, s *stmt) {
			if last != nil {
				for ref := range last.reload.all() {
					if !late.refs.has(ref) {
						r.reload(b, ref)
					}
				}
			}
			r.trackStale(s, late.stale[block.index], func(ref int) {
				if late.refs.has(ref) {
					r.reload(b, ref)
				}
			})
			if last = s.safepoint; last == nil {
				return
			}
			for slot := range last.clear.all() {
				b.StoreAt(wasm.I32Store, r.site(slot), Int32(0))
			}
			for ref := range last.save.all() {
				b.StoreAt(wasm.I32Store, r.site(r.slot[ref]), r.f.vars[r.byRef[ref]])
			}
		})
	}
}
