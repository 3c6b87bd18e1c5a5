package catalogue

import (
	"cmp"
	"fmt"
	"time"

	"github.com/wasmgc/wasmgc/gc"
)

// A Selection is the names that someone has chosen. An empty one leaves the choice to the
// preset, or else to the default.
type Selection struct{ Collector, Mark, Young, Barrier, Defrag, Sizer string }

// InFixedHeap returns s for a heap whose size is fixed. A preset's sizer gives way, and one that was chosen stays, to be refused.
func (s Selection) InFixedHeap() Selection {
	s.Sizer = cmp.Or(s.Sizer, Default)
	return s
}

// A Preset is some choices for the default collector. A PauseTarget of 0 is the default.
type Preset struct {
	Selection
	PauseTarget time.Duration
}

// Config returns the configuration of one heap, with a barrier and a sizer of its own.
func (c *Catalogue) Config(s Selection) (config gc.Config, err error) {
	if config.Collector = c.Plans.Get(s.Collector); config.Collector == nil {
		err = c.Presets.check("collector", s.Collector)
	} else if cmp.Or(s.Mark, s.Young, s.Barrier) != "" {
		err = fmt.Errorf("%s has no choice of marking, young generation or barrier", s.Collector)
	} else if s.Defrag != "" {
		err = fmt.Errorf("%s has no choice of defragmentation", s.Collector)
	}
	preset := c.Presets.Get(s.Collector)
	mark, young, barrier := cmp.Or(s.Mark, preset.Mark), cmp.Or(s.Young, preset.Young), cmp.Or(s.Barrier, preset.Barrier)
	defrag := cmp.Or(s.Defrag, preset.Defrag)
	if err := cmp.Or(err, c.Marks.check("marking mode", mark), c.Youngs.check("young generation", young), c.Defrags.check("defragmentation", defrag)); err != nil {
		return gc.Config{}, err
	}
	config.Mark, config.Young, config.Defrag = c.Marks.Get(mark), c.Youngs.Get(young), c.Defrags.Get(defrag)
	config.PauseTarget = preset.PauseTarget
	if config.Barrier, err = makePolicy(&c.Barriers, "barrier", barrier); err == nil {
		config.Sizer, err = makePolicy(&c.Sizers, "sizer", cmp.Or(s.Sizer, preset.Sizer))
	}
	return config, err
}

// MayKeepState reports whether s has a policy that two heaps cannot share. Built-in ones have no state.
func (c *Catalogue) MayKeepState(s Selection) bool {
	barrier, _ := c.Barriers.labels.Find(s.Barrier)
	sizer, _ := c.Sizers.labels.Find(s.Sizer)
	return barrier.Added || sizer.Added
}

// BarrierMaker returns the function that makes a barrier, having tried it once.
func (c *Catalogue) BarrierMaker(name string) (func() gc.Barrier, error) {
	newBarrier := c.Barriers.Get(name)
	if newBarrier == nil {
		return nil, fmt.Errorf("there is no barrier %q", name)
	}
	_, err := makePolicy(&c.Barriers, "barrier", name)
	return newBarrier, err
}

// makePolicy returns nil only for the default, as that is what a heap takes nil to mean.
func makePolicy[T any](t *Table[func() T], kind, name string) (policy T, err error) {
	newPolicy := t.Get(name)
	if newPolicy == nil {
		return policy, t.check(kind, name)
	}
	if policy = newPolicy(); any(policy) == nil {
		err = fmt.Errorf("the function of the %s %q returned nil", kind, name)
	}
	return policy, err
}
