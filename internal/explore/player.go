package explore

import (
	"errors"
	"fmt"

	"github.com/wasmgc/wasmgc/gc"
)

// The steps are those that can come between each other in a real run:
//
//   - The mutator writes a slot, and logs that. It can do so between any two steps of the marker.
//   - The barrier gets the oldest entry of the log. That happens only between the marker's turns.
//   - The marker changes an object's colour, or reads one slot and shades what it finds.
//   - The last pause comes when the marker has nothing left, whatever is still in the log.
//
// A cycle starts after the scenario's set-up, as nothing before that could matter to it.

// An actor is who takes a step.
type actor uint8

const (
	mutator actor = iota
	barrier
	marker
	pause
)

// A step of the mutator's that is "any" says which store it is.
type step struct {
	actor
	holder, index, value int8
}

// A player runs schedules.
type player struct {
	*heap
	newBarrier func() gc.Barrier
	buffer     []uint64
	// observer, unless it is nil, is told of each step once it has been taken.
	observer func(taken)

	schedule []step
	atEnd    func()
	state
}

// state is what the heap does not know of a run.
type state struct {
	edges graph
	// done counts the mutator's steps.
	done int
	// reading is the slot that the marker is about to read, or 0 between turns.
	reading  gc.Slot
	finished bool
	made     [maxObjects]bool
	freed    [maxObjects]bool
}

// taken describes a step.
type taken struct {
	actor
	// statement is the mutator's, write the barrier's, and read and turnOf the marker's.
	statement statement
	write     gc.Write
	read      gc.Slot
	turnOf    gc.Ref
	// inPause says that the barrier's step is part of the last pause.
	inPause bool
}

func newPlayer(s *Scenario, newBarrier func() gc.Barrier) *player {
	p := &player{newBarrier: newBarrier, buffer: make([]uint64, memorySize/8)}
	p.heap = newHeap(s, newBarrier(), p.buffer)
	return p
}

// play runs a schedule from the start, and calls atEnd with things as they then are, which may be
// in the middle of a turn.
func (p *player) play(schedule []step, atEnd func()) {
	p.setUp()
	check(p.Start())
	p.schedule, p.atEnd = schedule, atEnd
	p.tell(taken{actor: pause})
	for p.untilMarker() {
		p.turn()
	}
}

func (p *player) setUp() {
	fresh := p.newBarrier()
	if p.young || p.conservative { // these leave more behind than reset undoes
		p.heap = newHeap(p.Scenario, fresh, p.buffer)
	}
	p.reset()
	p.barrier.Barrier, p.state = fresh, state{}
	for i, o := range p.objects {
		p.made[i] = o.kind != "new"
	}
	for _, s := range p.setup {
		p.edges.apply(s)
		p.write(s, true)
	}
}

// untilMarker takes steps until one is the marker's, and reports whether one was.
func (p *player) untilMarker() bool {
	for len(p.schedule) > 0 {
		next := p.schedule[0]
		switch p.schedule = p.schedule[1:]; next.actor {
		case marker:
			return true
		case mutator:
			p.mutate(next)
		case barrier:
			p.apply(false)
		case pause:
			for len(p.Log()) > 0 { // as the pause would, but so that each can be told
				p.apply(true)
			}
			check(p.Finish())
			p.finished = true
			p.free(func(r gc.Ref) bool { return p.Colour(r) == gc.White })
			p.tell(taken{actor: pause})
		}
	}
	if atEnd := p.atEnd; atEnd != nil {
		p.atEnd = nil
		atEnd()
	}
	return false
}

func (p *player) apply(inPause bool) {
	w := p.Log()[0]
	check(p.Apply())
	p.tell(taken{actor: barrier, write: w, inPause: inPause})
}

func (p *player) tell(t taken) {
	if p.observer != nil {
		p.observer(t)
	}
}

func (p *player) free(isFreed func(gc.Ref) bool) {
	for i := range p.objects {
		p.freed[i] = p.freed[i] || p.made[i] && isFreed(p.refs[i])
	}
}

func (p *player) mutate(choice step) {
	s := p.program[p.done]
	switch p.done++; s.verb {
	case "minor":
		check(p.Minor(false))
		p.free(func(r gc.Ref) bool {
			inUse, _ := p.Age(r)
			return !inUse
		})
	case "any":
		s = statement{"", place{int(choice.holder), int(choice.index)}, int(choice.value)}
		fallthrough
	default:
		if p.edges.apply(s); s.verb == "new" {
			p.made[s.value] = true
		}
		p.write(s, false)
	}
	p.tell(taken{actor: mutator, statement: s})
}

// turn has the marker take a turn, inside which the schedule goes on.
func (p *player) turn() {
	current := taken{actor: marker, turnOf: p.next()}
	colours, over := p.colours(), false
	var failed error
	err := p.Turn(func(slot gc.Slot) {
		if over {
			return
		}
		// A turn that starts with no change of colour starts with this read.
		if current.read != 0 || p.colours() != colours {
			p.reading = slot
			p.tell(current)
			// The heap would take a panic here for the barrier's.
			func() {
				defer catch(&failed)
				over = true
				over = !p.untilMarker()
			}()
		}
		current.read = slot
	})
	check(errors.Join(failed, err))
	if p.reading = 0; !over {
		p.tell(current)
	}
}

// next returns what the marker would scan next, or 0.
func (p *player) next() (first gc.Ref) {
	p.Work(func(object gc.Ref, _, _ gc.Addr) {
		if first == 0 {
			first = object
		}
	})
	return first
}

func (p *player) colours() (colours [maxObjects]gc.Colour) {
	for i := range p.objects {
		if p.made[i] {
			colours[i] = p.Colour(p.refs[i])
		}
	}
	return colours
}

// lost returns a reachable object that has been freed, or none.
func (p *player) lost() int {
	for i, reached := range p.edges.reached() {
		if reached && p.freed[i] {
			return i
		}
	}
	return none
}

// possible appends the steps that can come next.
func (p *player) possible(steps []step) []step {
	if p.finished || p.lost() != none {
		return steps
	}
	inTurn := p.reading != 0
	if !inTurn && len(p.Log()) > 0 {
		steps = append(steps, step{actor: barrier})
	}
	if inTurn || p.next() != 0 {
		steps = append(steps, step{actor: marker})
	} else {
		steps = append(steps, step{actor: pause})
	}
	switch {
	case p.done == len(p.program):
	case p.program[p.done].verb == "any":
		return p.everyStore(steps)
	case p.program[p.done].verb != "minor" || !inTurn:
		return append(steps, step{actor: mutator})
	}
	return steps
}

// everyStore appends each store that changes something, of what the mutator can reach.
func (p *player) everyStore(steps []step) []step {
	reached := p.edges.reached()
	for holder := none; holder < len(p.objects); holder++ {
		places := len(p.roots)
		if holder != none {
			places = len(p.objects[holder].fields)
		}
		for index := 0; index < places && (holder == none || reached[holder]); index++ {
			old, _ := p.edges.at(place{holder, index})
			for value := none; value < len(p.objects); value++ {
				if value != old && (value == none || reached[value]) {
					steps = append(steps, step{mutator, int8(holder), int8(index), int8(value)})
				}
			}
		}
	}
	return steps
}

// key appends all that decides how the run can go on.
func (p *player) key(key []byte) []byte {
	slot := func(s gc.Slot) {
		at := p.placeAt(s)
		key = append(key, byte(at.holder), byte(at.index))
	}
	for _, row := range p.edges[:1+len(p.objects)] {
		for _, entry := range row {
			key = append(key, byte(entry))
		}
	}
	for i, colour := range p.colours() {
		key = append(key, byte(colour)|flag(p.freed[i], 4))
	}
	slot(p.reading)
	key = append(key, byte(p.done), flag(p.finished, 1), byte(len(p.Log())), byte(len(p.Remembered())))
	for _, w := range p.Log() {
		slot(w.Slot)
		key = append(key, byte(p.objectAt(w.Old)), byte(p.objectAt(w.New)))
	}
	for _, s := range p.Remembered() {
		slot(s)
	}
	for i := range p.objects {
		if p.young && p.made[i] {
			_, young := p.Age(p.refs[i])
			key = append(key, flag(young, 1))
		}
	}
	p.Work(func(object gc.Ref, start, end gc.Addr) {
		key = append(key, byte(p.objectAt(object)), byte((start-gc.Addr(object))/sliceSize), byte((end-start+sliceSize-1)/sliceSize))
	})
	if p.hasState() {
		key = fmt.Appendf(key, "%#v", p.barrier.Barrier)
	}
	return key
}

func flag(on bool, bit byte) byte {
	if on {
		return bit
	}
	return 0
}
