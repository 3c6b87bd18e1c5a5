package replay

import (
	"context"
	"slices"

	"github.com/wasmgc/wasmgc/gc"
	ours "github.com/wasmgc/wasmgc/internal/heap/generational"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
)

// A generational runs the default collector by hand. A step is a minor collection, or a turn of the marker.
type generational struct {
	*heap
	stepper ours.Stepper
}

var colourNames = [...]string{gc.White: white, gc.Grey: grey, gc.Black: black}

// newGenerational starts with every object mature. With hasYoung, a root must lead to each.
func newGenerational(ctx context.Context, g *Graph, hasYoung bool) *generational {
	config := gc.Config{Mark: gc.MarkIncremental, Young: gc.YoungNone, Defrag: gc.DefragNone}
	if hasYoung {
		config.Young = gc.YoungCopying
	}
	d := &generational{heap: newHeap(ctx, g, config)}
	if d.stepper = d.core.Stepper(); hasYoung {
		for _, n := range d.nodes {
			n.space = young
		}
		d.collectYoung(true)
		d.remembered = func() []gc.Slot { return d.stepper.Nursery.Slots }
	}
	return d
}

func (d *generational) made(n *node) { n.space = young }

// collectYoung finds the survivors by following the references in memory, and returns the other young objects.
func (d *generational) collectYoung(tenure bool) (kept, promoted, dead []*node) {
	check(d.stepper.CollectYoung(tenure))
	dead = d.where(func(n *node) bool { return n.exists() && n.space == young })
	work := slices.DeleteFunc(d.links(), func(l *link) bool { return l.holder != nil && l.holder.space == young })
	for ; len(work) > 0; work = work[1:] {
		l := work[0]
		i := slices.Index(dead, l.to)
		if i < 0 {
			continue
		}
		n := l.to
		n.ref, dead, work = d.view().Load(l.slot()), slices.Delete(dead, i, i+1), append(work, n.links...)
		if _, isYoung := d.stepper.Age(n.ref); isYoung {
			kept = append(kept, n)
		} else {
			n.space, promoted = mature, append(promoted, n)
		}
	}
	return kept, promoted, dead
}

func (d *generational) minor() {
	kept, promoted, dead := d.collectYoung(false)
	d.tellYoung("has a minor collection, which reads only the roots, the remembered set and the survivors.", kept, promoted, dead)
}

func (d *generational) tellYoung(text string, kept, promoted, dead []*node) {
	for _, n := range slices.Concat(kept, promoted) {
		n.touched = true
	}
	if len(kept) > 0 {
		text += " It copies " + names(kept) + ", still young."
	}
	if len(promoted) > 0 {
		text += " It promotes " + names(promoted) + " to the mature space."
	}
	d.tell(collector, "%s It frees %s", text, free(dead))
}

func (d *generational) full() {
	if kept, promoted, dead := d.collectYoung(true); len(promoted)+len(dead) > 0 {
		d.tellYoung("empties the young generation, before a full cycle.", kept, promoted, dead)
	}
	check(d.stepper.Start())
	d.tell(collector, "starts a full cycle, and shades what the roots hold%s", d.recolour())
	for len(d.work) > 0 {
		check(d.stepper.Turn(func(k *mark.Turn) { k.Step(1) }))
		if changes := d.recolour(); changes != "" {
			d.tell(collector, "has the marker scan from its work list%s", changes)
		}
	}
	check(d.stepper.Finish())
	changes := d.recolour()
	check(d.stepper.FinishCycle(d.ctx))
	d.tell(collector, "ends the cycle%s. It frees what is white: %s. A line of 64 bytes is used again once all in it is dead", changes, free(d.coloured(white)))
}

// recolour asks the marker for each colour, and says what has changed.
func (d *generational) recolour() (text string) {
	for _, colour := range []string{black, grey} {
		turned := d.where(func(n *node) bool {
			return n.exists() && n.colour != colour && colourNames[d.stepper.Marking.Peek().Colour(n.ref)] == colour
		})
		for _, n := range turned {
			n.colour, n.touched = colour, true
			text += "; " + n.Name + " turns " + colour
		}
	}
	d.work = d.coloured(grey)
	return text
}
