package model

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/wasmgc/wasmgc/internal/heap"
	"github.com/wasmgc/wasmgc/internal/heap/defrag"
	"github.com/wasmgc/wasmgc/internal/heap/generational"
	"github.com/wasmgc/wasmgc/internal/heap/nursery"
	"github.com/wasmgc/wasmgc/internal/heap/object"
	"github.com/wasmgc/wasmgc/internal/heap/pace"
	"github.com/wasmgc/wasmgc/internal/heap/pages"
)

// Options is the heap and the kind of guest that a program runs with.
type Options struct {
	// Config chooses the collector. The model sets Movable, ReadBarrier, Nursery and ShadowStack.
	Config heap.Config
	// Inline has the guest allocate, store, enter and leave in its own code where it can.
	Inline bool
	// Threads lets it spawn a thread.
	Threads bool
	// Conservative makes it such a guest, and NoCards then one that marks no cards.
	Conservative, NoCards bool
	Hook                  Hook
}

// A Hook is what a test adds for a collector whose insides it knows. The heap is the hook's while it runs.
type Hook struct {
	Steps []Extra
	// Audit, unless it is nil, follows each full collection. live has exactly the objects that are left.
	Audit func(h *heap.Heap, live []object.Ref) error
}

// An Extra is a kind of step that may collect.
type Extra struct {
	// Name is its line in a story. Weight is how often it comes, where that of an allocation is 24.
	Name   string
	Weight int
	// Do is given a number from 0 to 63.
	Do func(h *heap.Heap, n uint32) error
}

const (
	// roomyLimit is a heap that every collector must be able to use. In tightLimit it may give up whenever it likes.
	roomyLimit, tightLimit = 1 << 20, 160 << 10
	shadowStack            = 16 << 10
)

// Varied returns o with the settings that a seed chooses: Verify, Stress, MaxHeap, Sizer, Workers, Inline and NoCards. It may turn
// Threads off. Stress comes last in each eight seeds, as a story is clearer without.
func (o Options) Varied(seed uint64) Options {
	random, c := rand.New(rand.NewPCG(seed, 1)), &o.Config
	c.Verify, c.Stress = seed%2 == 1, seed%8 == 7 || seed%8 == 0
	c.Verify = c.Verify || c.Stress && random.IntN(2) == 0
	c.MaxHeap = []uint64{0, 0, roomyLimit, roomyLimit, tightLimit}[random.IntN(5)]
	if random.IntN(3) == 0 {
		c.Sizer = pace.Proportional{Least: pages.BlockSize}
	}
	o.Inline, o.Threads, o.NoCards = random.IntN(3) > 0, random.IntN(3) == 0 && o.Threads, random.IntN(8) == 0 && o.Conservative
	if c.Collector == nil {
		c.Workers = []int{0, 2, 8}[random.IntN(3)]
	}
	return o
}

func (o Options) config() (heap.Config, heap.Guest) {
	c, guest := o.Config, heap.Guest{Threads: o.Threads}
	if c.Movable, c.ReadBarrier, c.ShadowStack = true, true, shadowStack; c.Collector == nil {
		c.Nursery = nursery.MinSize // one that adapts goes by the clock
	}
	if o.Conservative {
		area := func(start object.Addr) []object.Region {
			return []object.Region{object.At(start, mostGlobals*object.WordSize)}
		}
		guest.Conservative = &heap.Conservative{Static: area(staticAt), Stacks: func() []object.Region { return area(stackAt) }}
		if o.marksCards() {
			guest.Conservative.Cards = cardsAt
		}
	}
	return c, guest
}

func (o Options) marksCards() bool { return o.Conservative && !o.NoCards && o.Config.Collector == nil }

func (o Options) mayMove() bool {
	if plan := o.Config.Collector; plan != nil {
		return plan.Moves
	}
	asked := o.Config.Defrag != defrag.Auto && o.Config.Defrag != defrag.Never
	return !o.Conservative && (asked || o.Config.Young == generational.YoungAuto || o.Config.Young == generational.YoungCopying)
}

// A setting is an option that a story names. It is simpler without those that have an unset.
type setting struct {
	text  string
	on    bool
	unset func(*Options)
}

func (o Options) settings() []setting {
	c := o.Config
	return []setting{
		{"Stress", c.Stress, func(o *Options) { o.Config.Stress = false }},
		{"a Sizer that allows little", c.Sizer != nil, func(o *Options) { o.Config.Sizer = nil }},
		{fmt.Sprintf("a MaxHeap of %d KiB", c.MaxHeap>>10), c.MaxHeap != 0, func(o *Options) { o.Config.MaxHeap = 0 }},
		{fmt.Sprintf("%d workers", c.Workers), c.Workers != 0, func(o *Options) { o.Config.Workers = 0 }},
		{"threads", o.Threads, func(o *Options) { o.Threads = false }},
		{"in-line code", o.Inline, func(o *Options) { o.Inline = false }},
		{"a conservative guest", o.Conservative, func(o *Options) { o.Conservative, o.NoCards = false, false }},
		{"no cards", o.NoCards && c.Collector == nil, func(o *Options) { o.NoCards = false }},
		{"Verify", c.Verify, nil},
	}
}

func (o Options) String() string {
	var on []string
	for _, s := range o.settings() {
		if s.on {
			on = append(on, s.text)
		}
	}
	return cmp.Or(strings.Join(on, ", "), "none")
}
