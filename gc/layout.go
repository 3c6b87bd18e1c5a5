package gc

import (
	"iter"
	"math"
	"math/bits"
	"strings"

	"github.com/wasmgc/wasmgc/abi"
)

// LayoutID names a layout: [abi.LayoutBytes], [abi.LayoutRefs], or a result of
// [Mutator.Layout].
type LayoutID uint32

// A layoutIndex is a layout as a header has it: firstIndex more than its LayoutID,
// without the bit that asks for unprotected objects.
type layoutIndex uint16

// The host's own layouts have no LayoutID.
const (
	weakLayout layoutIndex = iota
	fiberLayout
	firstIndex
)

// unprotectedID is set in the identifier of a layout whose objects are
// unprotected. That fails the in-line path's test, so the host sees each one.
const unprotectedID LayoutID = 1 << 30

const (
	maxLayouts    = 1<<16 - int(firstIndex) - abi.FirstLayout // what the header's field leaves
	maxLayoutName = 1 << 10
	// maxLayoutBytes limits the host memory that bitmaps and names can take. So
	// does an eighth of the guest's own memory.
	maxLayoutBytes = 16 << 20
)

// A layout says which words of an object are references. It never changes.
type layout struct {
	name string
	// period is the number of words after which the pattern repeats.
	period uint32
	// pattern has a bit for each word. It runs on past the period, so that 64
	// bits can be read at any position. It is nil if no word is a reference.
	pattern bitmap
	// tiny is the first 32 bits of the pattern.
	tiny uint32
	// idFlags is 0 or unprotectedID.
	idFlags LayoutID
}

// newLayout reads period bits from refs.
func newLayout(name string, period uint32, refs []byte) layout {
	l := layout{name: name, period: period, pattern: make(bitmap, period/64+2)}
	for i, b := range refs[:(period+7)/8] {
		l.pattern[i/8] |= uint64(b) << (i % 8 * 8)
	}
	l.pattern.clear(period, l.pattern.len())
	for word := period; word < l.pattern.len(); word++ {
		if l.pattern.has(word - period) {
			l.pattern.set(word, word+1)
		}
	}
	if l.tiny = uint32(l.pattern[0]); l.pattern.count() == 0 {
		l.pattern = nil
	}
	return l
}

func (l *layout) hasRefs() bool { return l.pattern != nil }

func (l *layout) isRef(word uint32) bool { return l.hasRefs() && l.pattern.has(word%l.period) }

// refs returns a bit for each reference among the n words, 64 at most, that
// start at word.
func (l *layout) refs(word, n uint32) uint64 {
	i := word % l.period
	window := l.pattern[i/64]>>(i%64) | l.pattern[i/64+1]<<(64-i%64)
	return window &^ (math.MaxUint64 << n)
}

// slots yields the reference slots among the words [from, to) of an object.
func (l *layout) slots(object Ref, from, to uint32) iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for word := from; word < to && l.hasRefs(); word += 64 {
			for refs := l.refs(word, to-word); refs != 0; refs &= refs - 1 {
				if !yield(object.slot((word + uint32(bits.TrailingZeros64(refs))) * wordSize)) {
					return
				}
			}
		}
	}
}

// A layoutTable only grows, so the marker can keep a slice of its start.
type layoutTable struct {
	byIndex []layout
	bytes   uint64
}

func newLayoutTable() layoutTable {
	return layoutTable{byIndex: []layout{
		weakLayout:                   newLayout("weak", 1, []byte{1}),
		fiberLayout:                  newLayout("fiber", 1, []byte{1}),
		firstIndex + abi.LayoutBytes: newLayout("bytes", 1, []byte{0}),
		firstIndex + abi.LayoutRefs:  newLayout("refs", 1, []byte{1}),
	}}
}

// count returns how many LayoutIDs there are.
func (t *layoutTable) count() LayoutID { return LayoutID(len(t.byIndex) - int(firstIndex)) }

// Layout registers an element of size bytes in which word i is a reference if
// bit i of the bitmap at address refs is set. The bitmap and the name are copied.
// flags is 0 or [abi.LayoutUnprotected].
func (m *Mutator) Layout(size uint32, refs Addr, flags uint32, name Addr, nameLen uint32) (LayoutID, error) {
	h := m.heap
	if err := h.begin(); err != nil {
		return 0, err
	}
	table := &h.layouts
	words := uint32((uint64(size) + wordSize - 1) / wordSize)
	bitmapBytes := uint64(words+7) / 8
	mostBytes := min(maxLayoutBytes, h.memory.Max()/8)
	switch {
	case size == 0:
		return 0, invalidf("layout: the element size is 0")
	case flags&^abi.LayoutUnprotected != 0:
		return 0, invalidf("layout: unknown flags %#x", flags)
	case !h.mem.contains(refs, bitmapBytes):
		return 0, invalidf("layout: the %d-byte bitmap at %#x is outside the memory", bitmapBytes, refs)
	case nameLen > maxLayoutName:
		return 0, invalidf("layout: the name has %d bytes; the limit is %d", nameLen, maxLayoutName)
	case !h.mem.contains(name, uint64(nameLen)):
		return 0, invalidf("layout: the name at %#x is outside the memory", name)
	case int(table.count()-abi.FirstLayout) == h.config.Limits.Layouts:
		return 0, &LimitError{"Layouts", h.config.Limits.Layouts, "layout", "register each layout once and keep its id"}
	case table.bytes+bitmapBytes+uint64(nameLen) > mostBytes:
		return 0, invalidf("layout: bitmaps and names would take more than %v", byteCount(mostBytes))
	}
	text := strings.ToValidUTF8(string(h.mem[name:][:nameLen]), "\uFFFD")
	if text == "" {
		text = "unnamed"
	}
	l := newLayout(text, words, h.mem[refs:])
	if l.hasRefs() && size%wordSize != 0 {
		return 0, invalidf("layout %q: an element with references must be a multiple of 4 bytes, not %d", text, size)
	}
	table.bytes += bitmapBytes + uint64(nameLen)
	if flags&abi.LayoutUnprotected != 0 {
		l.idFlags = unprotectedID
	}
	table.byIndex = append(table.byIndex, l)
	return table.count() - 1 | l.idFlags, nil
}

// LayoutNamed returns the first layout that was registered with the given name.
func (m *Mutator) LayoutNamed(name string) (LayoutID, error) {
	for id, l := range m.heap.layouts.byIndex[firstIndex+abi.FirstLayout:] {
		if l.name == name {
			return LayoutID(id+abi.FirstLayout) | l.idFlags, m.heap.Err()
		}
	}
	return 0, invalidf("the guest has registered no layout named %q", name)
}
