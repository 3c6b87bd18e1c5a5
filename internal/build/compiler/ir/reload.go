package ir

import "slices"

// An interpreter's loop has a hundred calls, and many references that few of its cases read. It is
// cheaper to reload such a reference where it is read, if a safepoint may have come since it was last read or set. That
// is right only if the frame has it on every path to there.

type lateReloads struct {
	// refs has those that are reloaded late. stale has, as each block starts, all that may need it.
	refs  set
	stale []set
}

// trackStale follows the references whose variables may be out of date, if all were reloaded late. It calls reload for those that a statement needs.
func (r *rooter) trackStale(s *stmt, stale set, reload func(ref int)) {
	read := func(ref int) {
		if ref >= 0 && stale.has(ref) {
			stale.remove(ref)
			reload(ref)
		}
	}
	eachVar(s.args, func(v Var) { read(r.refs[v]) })
	if p := s.safepoint; p != nil {
		for ref := range p.save.all() {
			read(ref)
		}
		if !p.early {
			stale.union(p.live)
		}
	}
	for _, v := range s.dst {
		stale.remove(r.refs[v])
	}
}

// chooseLate is given what the frame may lack as each block starts.
func (r *rooter) chooseLate(unsaved []set) lateReloads {
	late := lateReloads{
		refs:  newSets(1, len(r.byRef))[0],
		stale: r.f.forward(len(r.byRef), func(set) {}, func(s *stmt, stale set) { r.trackStale(s, stale, func(int) {}) }),
	}
	gain, barred, weights := make([]int, len(r.byRef)), newSets(1, len(r.byRef))[0], r.f.weights()
	for _, b := range r.f.blocks {
		stale := slices.Clone(late.stale[b.index])
		b.eachStmt(func(s *stmt) {
			r.trackStale(s, stale, func(ref int) {
				if gain[ref] -= weights[b.index]; unsaved[b.index].has(ref) {
					barred.add(ref)
				}
			})
			if r.trackSaves(s, unsaved[b.index]); s.safepoint != nil {
				for ref := range s.safepoint.reload.all() {
					gain[ref] += weights[b.index]
				}
			}
		})
	}
	for ref := range gain {
		if gain[ref] > 0 && !barred.has(ref) {
			late.refs.add(ref)
		}
	}
	return late
}

// weights guesses how often each block runs.
func (f *Func) weights() []int {
	const usual, turns, most = 16, 8, 1 << 20
	weights := make([]int, len(f.blocks))
	for _, b := range f.blocks {
		if !b.isRare() {
			weights[b.index] = usual
		}
	}
	for _, head := range f.blocks {
		if head.isLoopHead() {
			for b := range head.loop() {
				weights[b.index] = min(max(weights[b.index], 1)*turns, most)
			}
		}
	}
	return weights
}
