// Package catalogue has the names by which people choose a collector and its policies. Flags,
// help, completion and the page all take their lists from it.
package catalogue

import (
	"time"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/gc/collectors/markcompact"
	"github.com/wasmgc/wasmgc/gc/collectors/marksweep"
	"github.com/wasmgc/wasmgc/gc/collectors/refcount"
	"github.com/wasmgc/wasmgc/gc/collectors/semispace"
	"github.com/wasmgc/wasmgc/gc/toolkit"
)

// Default names the collector and the sizer that a zero [gc.Config] has.
const Default = "default"

// A Catalogue is all that can be chosen. Once nothing more is added, it is safe for concurrent use.
type Catalogue struct {
	// Presets are settings of the default collector, and Plans are other collectors. No name is in both.
	Presets Table[Preset]
	Plans   Table[*toolkit.Plan]

	Marks   Table[gc.Mark]
	Youngs  Table[gc.Young]
	Defrags Table[gc.Defrag]
	// A policy may have state, so each heap needs a new one. The default sizer has no function.
	Barriers Table[func() gc.Barrier]
	Sizers   Table[func() gc.Sizer]
}

// BuiltIn returns a new catalogue of what comes with wasmgc.
func BuiltIn() *Catalogue {
	c := new(Catalogue)
	preset := func(name, summary, mark, young, barrier string) {
		c.Presets.put(Label{Name: name, Summary: summary}, Preset{Selection: Selection{Mark: mark, Young: young, Barrier: barrier}})
	}
	preset(Default, "generational Immix, with concurrent marking", "", "", "")
	c.Presets.put(Label{Name: "throughput", Summary: "aims to finish sooner, with long pauses and more memory"},
		Preset{Selection: Selection{Mark: "stw", Sizer: "roomy"}, PauseTarget: 2 * time.Millisecond})
	preset("rubinius", "concurrent marking and a copying nursery, as in Rubinius", "concurrent", "copying", "dijkstra")
	preset("rincgc", "incremental marking and sticky marks, as in Ruby 2.2", "incremental", "sticky", "steele")
	preset("stw", "marks in one pause, with no young generation", "stw", "none", "dijkstra")
	c.Presets.put(Label{Name: "brooks", Summary: "moves mature objects beside the guest, behind a read barrier"},
		Preset{Selection: Selection{Mark: "concurrent", Young: "copying", Barrier: "dijkstra", Defrag: "brooks"}})
	preset("nogc", "never frees", "never", "none", "dijkstra")
	for _, plan := range []*toolkit.Plan{semispace.Plan, marksweep.Plan, markcompact.Plan, refcount.Plan} {
		c.Plans.put(Label{Name: plan.Name, Summary: firstLine(plan.Doc)}, plan)
	}

	c.Marks.put(Label{Name: "concurrent", Summary: "marks on another goroutine, between two short pauses", Remark: "default"}, gc.MarkConcurrent)
	c.Marks.put(Label{Name: "incremental", Summary: "marks in short steps that allocation pays for"}, gc.MarkIncremental)
	c.Marks.put(Label{Name: "stw", Summary: "marks the whole heap in one pause"}, gc.MarkStopTheWorld)
	c.Marks.values["never"] = gc.MarkNever // not offered, except as nogc

	c.Youngs.put(Label{Name: "copying", Summary: "copies survivors out of a nursery", Remark: "default if the guest allows moves"}, gc.YoungCopying)
	c.Youngs.put(Label{Name: "sticky", Summary: "leaves survivors where they are", Remark: "default otherwise"}, gc.YoungSticky)
	c.Youngs.put(Label{Name: "none", Summary: "allocates straight into the mature space"}, gc.YoungNone)

	c.Defrags.put(Label{Name: "evacuate", Summary: "empties sparse blocks in short pauses", Remark: "default with a copying young generation"}, gc.DefragEvacuate)
	c.Defrags.put(Label{Name: "brooks", Summary: "empties sparse blocks beside the guest, which needs the read barrier"}, gc.DefragBrooks)
	c.Defrags.put(Label{Name: "compact", Summary: "only slides the heap together, when it is out of memory"}, gc.DefragCompact)
	c.Defrags.put(Label{Name: "none", Summary: "leaves mature objects where they are", Remark: "default otherwise"}, gc.DefragNone)

	c.Barriers.put(Label{Name: "dijkstra", Summary: "shades each reference that is stored", Remark: "default"}, gc.Dijkstra)
	c.Barriers.put(Label{Name: "steele", Summary: "makes a black object grey again when a white one is stored in it"}, gc.Steele)
	c.Barriers.put(Label{Name: "satb", Summary: "shades each reference that is overwritten"}, gc.SATB)
	c.Barriers.put(Label{Name: "naive", Summary: "shades only what is stored in a black object, and loses objects", Unsound: true}, gc.Naive)
	c.Barriers.put(Label{Name: "none", Summary: "does nothing, and loses objects", Unsound: true}, gc.NoBarrier)

	c.Sizers.put(Label{Name: Default, Summary: "lets the heap grow to about twice the live size, or more while it is small"}, nil)
	c.Sizers.put(Label{Name: "roomy", Summary: "lets the heap grow to three times the live size, and by 64 MiB at least"}, func() gc.Sizer { return roomy{} })
	return c
}

type roomy struct{}

func (roomy) Budget(c gc.Census) uint64 {
	return max(2*(c.Live-c.FinalizerHeld+c.Fibers), c.Live/8, 64<<20)
}

// Collectors returns the presets, and then the plans.
func (c *Catalogue) Collectors() Labels { return append(c.Presets.Labels(), c.Plans.labels...) }
