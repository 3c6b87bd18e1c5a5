package ir

import (
	"slices"

	"github.com/wasmgc/wasmgc/internal/wasm"
)

// A reducible graph becomes nested blocks and loops by a walk of its dominator
// tree, after Norman Ramsey's "Beyond Relooper". A block with one way in is
// written where the branch to it is. Any other follows the end of a Wasm block
// that encloses every branch to it. What comes after a loop is treated in the
// second way too, so that it does not end up inside the loop.

type structure struct {
	*emitter
	// All by block index. inside has the blocks that follow a Wasm block within
	// this one's loop, if it heads one, and outside those that follow the loop.
	isLoop, labelled []bool
	inside, outside  [][]*Block
	// labels has, for each open Wasm construct, the block that a branch to it reaches.
	labels []*Block
}

func (e *emitter) body() {
	n := len(e.f.blocks)
	s := structure{emitter: e, isLoop: make([]bool, n), labelled: make([]bool, n), inside: make([][]*Block, n), outside: make([][]*Block, n)}
	s.plan()
	s.tree(e.f.blocks[0], nil)
}

func (s *structure) plan() {
	blocks := s.f.blocks
	// loops lists the heads of the loops around each block, outermost first.
	loops := make([][]*Block, len(blocks))
	for _, head := range blocks {
		if s.isLoop[head.index] = head.isLoopHead(); s.isLoop[head.index] {
			for b := range head.loop() {
				loops[b.index] = append(loops[b.index], head)
			}
		}
	}
	for _, b := range blocks[1:] {
		entries := 0
		for _, pred := range b.preds {
			if pred.index < b.index {
				entries++
			}
		}
		around := loops[b.idom.index]
		left := slices.IndexFunc(around, func(head *Block) bool { return !slices.Contains(loops[b.index], head) })
		switch {
		case entries == 1 && b.idom.exit != exitTable && (left < 0 || b.exit == exitUnreachable):
			continue
		case left >= 0:
			s.outside[around[left].index] = append(s.outside[around[left].index], b)
		default:
			s.inside[b.idom.index] = append(s.inside[b.idom.index], b)
		}
		s.labelled[b.index] = true
	}
}

// tree writes b and all that it dominates. Running off the end of what it
// writes reaches next, which is nil if that must not happen.
func (s *structure) tree(b, next *Block) {
	s.followedBy(s.outside[b.index], next, func(next *Block) {
		if s.isLoop[b.index] {
			s.open(wasm.Loop, b)
			defer s.close()
		}
		s.followedBy(s.inside[b.index], next, func(next *Block) { s.block(b, next) })
	})
}

// followedBy writes first, and then each of the followers with a label for it.
func (s *structure) followedBy(followers []*Block, next *Block, first func(next *Block)) {
	for _, b := range slices.Backward(followers) {
		s.open(wasm.Block, b)
	}
	sequence := slices.Concat(followers, []*Block{next})
	first(sequence[0])
	for i, b := range followers {
		s.close()
		s.tree(b, sequence[i+1])
	}
}

func (s *structure) open(op wasm.Opcode, target *Block) {
	s.Open(op)
	s.labels = append(s.labels, target)
}

func (s *structure) close() {
	s.End()
	s.labels = s.labels[:len(s.labels)-1]
}

func (s *structure) hasLabel(from, to *Block) bool {
	return to.index <= from.index || s.labelled[to.index]
}

func (s *structure) depth(to *Block) uint32 {
	depth := len(s.labels) - 1
	for s.labels[depth] != to {
		depth--
	}
	return uint32(len(s.labels) - 1 - depth)
}

func (s *structure) block(b, next *Block) {
	for i := range b.stmts {
		s.stmt(&b.stmts[i])
	}
	switch b.exit {
	case exitUnreachable:
		s.Op(wasm.Unreachable)
	case exitReturn:
		s.exprs(b.args)
		s.Op(wasm.Return)
	case exitJump:
		s.jump(b, b.succs[0], next)
	case exitTable:
		labels := make([]uint32, len(b.succs))
		for i, to := range b.succs {
			labels[i] = s.depth(to)
		}
		s.expr(b.args[0])
		s.BrTable(labels)
	case exitBranch:
		s.branch(b, next)
	}
}

// branch puts the likelier way in an if, and the other after that. wazero lays them out in that order, so the first takes
// no jump; and it fuses a comparison with an if, but not with every br_if.
func (s *structure) branch(b, next *Block) {
	cond, first, second := b.args[0], b.succs[0], b.succs[1]
	rank := func(to *Block) int {
		switch {
		case to.isRare():
			return 0
		case s.hasLabel(b, to) && to.index > b.index:
			return 1
		}
		return 2
	}
	if rank(second) > rank(first) {
		cond, first, second = Not(cond), second, first
	}
	s.expr(cond)
	s.open(wasm.If, nil)
	if s.hasLabel(b, second) && second == next && second.index > b.index {
		s.jump(b, first, next)
	} else {
		s.jump(b, first, nil)
	}
	s.close()
	s.jump(b, second, next)
}

func (s *structure) jump(from, to, next *Block) {
	switch {
	case !s.hasLabel(from, to):
		s.tree(to, next)
	case to != next || to.index <= from.index:
		s.Br(s.depth(to))
	}
}
