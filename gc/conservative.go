package gc

import (
	"cmp"
	"slices"
	"sort"
)

// A conservative guest does not say which words are references. Any word that points at
// or into an object, or just past its end, keeps that object alive; so nothing can move,
// since the word may be a number. Three things change, and the rest of the collector
// stays as it is:
//
//   - A word becomes a reference by a look in the index of objects; see index.go.
//   - Stores mark cards and are not logged; see cards.go.
//   - There are more roots: the guest's stacks, read whole at each minor collection and
//     each attempt to end marking, and its static data, which has cards like the heap.

// An extent is the addresses from Start up to End. It is an alias so that the linker can spell it too.
type extent = struct{ Start, End Addr }

// A guesswork says where to look for a conservative guest's references.
type guesswork struct {
	// static has the guest's static data.
	static []extent
	// stacks returns the memory that is written without marking cards, as it is now.
	stacks func() []extent
	// cards is the address of the card table. If it is 0 there are no cards: every object is
	// unprotected, so every cycle stops the world.
	cards Addr
}

// maxRanges bounds the time that adding one takes.
const maxRanges = 1 << 14

// words shrinks r to whole words of the memory.
func (v view) words(r extent) extent {
	end := min(r.End, Addr(len(v))) &^ (wordSize - 1)
	return extent{alignUp(min(r.Start, end), wordSize), end}
}

// A rangeSet is sorted, and its ranges do not overlap.
type rangeSet []extent

func (s *rangeSet) remove(r extent) (position int) {
	find := func(addr Addr, edge func(extent) Addr) int {
		i, _ := slices.BinarySearchFunc(*s, addr, func(each extent, addr Addr) int { return cmp.Compare(edge(each), addr) })
		return i
	}
	first, end := find(r.Start+1, func(r extent) Addr { return r.End }), find(r.End, func(r extent) Addr { return r.Start })
	var rest []extent
	if position = first; first < end && (*s)[first].Start < r.Start {
		rest, position = append(rest, extent{(*s)[first].Start, r.Start}), first+1
	}
	if first < end && (*s)[end-1].End > r.End {
		rest = append(rest, extent{r.End, (*s)[end-1].End})
	}
	*s = slices.Replace(*s, first, end, rest...)
	return position
}

func (s *rangeSet) add(r extent) {
	position := s.remove(r)
	*s = slices.Insert(*s, position, r)
}

func (s rangeSet) overlaps(r extent) bool {
	i := sort.Search(len(s), func(i int) bool { return s[i].End > r.Start })
	return i < len(s) && s[i].Start < r.End
}

func (s rangeSet) bytes() (total uint64) {
	for _, r := range s {
		total += uint64(r.End - r.Start)
	}
	return total
}

// RootRange makes each aligned word of a range a conservative root.
func (m hosted) RootRange(start Addr, size uint32) error {
	return m.heap.changeRanges("root_range", start, size, func(r extent) {
		m.heap.static.add(r)
		m.heap.dirty(r.Start, uint32(r.End-r.Start))
	})
}

// UnrootRange makes the words of a range stop being conservative roots. Static data is
// such a range from the start.
func (m hosted) UnrootRange(start Addr, size uint32) error {
	return m.heap.changeRanges("unroot_range", start, size, func(r extent) { m.heap.static.remove(r) })
}

func (h *Heap) changeRanges(call string, start Addr, size uint32, change func(extent)) error {
	switch err := h.beginConservative(call); {
	case err != nil:
		return err
	case !h.mem.contains(start, uint64(size)):
		return invalidf("%s: %d bytes at %#x are outside the memory", call, size, start)
	case len(h.static) >= maxRanges && call == "root_range", len(h.static) >= 2*maxRanges:
		return invalidf("%s: there are already %d ranges; root fewer and larger ones", call, len(h.static))
	}
	if r := h.mem.words(extent{start, start + Addr(size)}); r.Start < r.End {
		change(r)
	}
	return nil
}

// beginConservative is begin for the calls that only a conservative guest can make.
func (h *Heap) beginConservative(call string) error {
	if err := h.begin(); err != nil || h.conservative {
		return err
	}
	return invalidf(`%s: this is only for a module that exports "wasmgc_conservative"`, call)
}

// stacks returns the ranges that are read whole.
func (h *Heap) stacks() []extent {
	if !h.conservative {
		return nil
	}
	ranges := h.config.conservative.stacks()
	for i, r := range ranges {
		ranges[i] = h.mem.words(r)
	}
	return ranges
}

// queueRoots has the marker scan ranges of conservative roots. The guest may be changing
// them by then, but marking ends only in a pause that has read all of the stacks.
//
// They go under whatever else is queued, so the first is reached when all that precise
// roots hold has been marked.
func (k *Marker) queueRoots(mem view, ranges []extent) {
	k.mem = mem
	for _, r := range ranges {
		k.queuedBytes += uint64(r.End - r.Start)
		k.tails = append(k.tails, tail{object: Ref(r.Start), to: uint32(r.End-r.Start) / wordSize, layout: &anyWord})
	}
}

// anyWord is the layout of conservative roots.
var anyWord = newLayout("root", 1, []byte{1})
