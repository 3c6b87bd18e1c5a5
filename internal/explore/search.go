package explore

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/wasmgc/wasmgc/gc"
)

// The search is breadth first, so the first loss that it finds has a shortest schedule. The marker's
// state cannot be copied, so each state is reached by playing its schedule from the start.

// MaxStates bounds the search of one scenario, and with that its memory.
const MaxStates = 5_000_000

// Result is what the search of a scenario has found.
type Result struct {
	Scenario *Scenario
	// States counts those that were visited, and Depth is the steps to the furthest.
	States, Depth int
	// Loss is nil unless an object can be lost.
	Loss *Story
}

// A node is a state, known by the way to it.
type node struct {
	parent int32
	step   step
}

// Search tries every schedule of each scenario. If any loses an object, only the result with the
// shortest such schedule is returned. newBarrier returns a barrier that has seen no store.
func Search(ctx context.Context, scenarios []*Scenario, newBarrier func() gc.Barrier) (results []Result, err error) {
	defer catch(&err)
	var shortest []Result
	for _, s := range scenarios {
		most := -1
		if shortest != nil {
			most = shortest[0].Depth - 1
		}
		result := newPlayer(s, newBarrier).search(ctx, most)
		if results = append(results, result); result.Loss != nil {
			shortest = []Result{result}
		}
	}
	if shortest != nil {
		return shortest, nil
	}
	return results, nil
}

// search looks at schedules of up to most steps, or of any number if that is negative.
func (p *player) search(ctx context.Context, most int) Result {
	nodes, seen := []node{{}}, map[string]struct{}{}
	var schedule, possible []step
	var key []byte
	result := Result{Scenario: p.Scenario, States: 1}
	for i := 0; i < len(nodes); i++ {
		schedule = schedule[:0]
		for at := i; at > 0; at = int(nodes[at].parent) {
			schedule = append(schedule, nodes[at].step)
		}
		if slices.Reverse(schedule); len(schedule) == most {
			break
		}
		if check(context.Cause(ctx)); len(nodes) > MaxStates {
			check(fmt.Errorf("%s has over %d states; give it fewer objects or steps", p.Name, MaxStates))
		}
		p.play(schedule, func() { possible = p.possible(possible[:0]) })
		for _, next := range possible {
			lost, longer := none, append(schedule, next) //nolint:gocritic // the next one replaces it
			p.play(longer, func() { key, lost = p.key(key[:0]), p.lost() })
			if _, known := seen[string(key)]; known {
				continue
			}
			seen[string(key)], nodes = struct{}{}, append(nodes, node{int32(i), next})
			if result.States, result.Depth = len(nodes), len(longer); lost != none {
				result.Loss = tell(p.Scenario, p.newBarrier, longer)
				return result
			}
		}
	}
	return result
}

// hasState reports whether the barrier could remember anything.
func (p *player) hasState() bool {
	return reflect.Indirect(reflect.ValueOf(p.barrier.Barrier)).Type().Size() > 0
}
