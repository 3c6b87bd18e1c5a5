package gc

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestPagePoolFindsTheLowestRunDespiteItsHints(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := pagePool{memory: newSliceMemory(4 << 20)}
		p.grow(512)
		free := make([]bool, p.free.len())
		for page := range p.owned {
			free[wasmPageSize/pageSize+page] = true
		}
		var taken []span
		for range 200 {
			if len(taken) > 0 && rapid.IntRange(0, 2).Draw(t, "action") == 2 {
				i := rapid.IntRange(0, len(taken)-1).Draw(t, "which")
				p.put(taken[i].start, taken[i].bytes/pageSize)
				for page := range taken[i].bytes / pageSize {
					free[uint32(taken[i].start)/pageSize+page] = true
				}
				taken = slices.Delete(taken, i, i+1)
				continue
			}
			n, step := rapid.Uint32Range(1, 50).Draw(t, "pages"), uint32(1)
			find := func() (uint32, bool) { return p.findRun(n) }
			if n < 3 {
				n, step, find = pagesPerBlock, pagesPerBlock, p.findBlock
			}
			want := uint32(0)
			for want+n <= uint32(len(free)) && slices.Contains(free[want:want+n], false) {
				want += step
			}
			got, ok := find()
			if ok != (want+n <= uint32(len(free))) || ok && got != want {
				t.Fatalf("%d pages: got %d, %v; want %d", n, got, ok, want)
			}
			if ok {
				taken = append(taken, p.take(got, n))
				clear(free[got : got+n])
			}
		}
	})
}
