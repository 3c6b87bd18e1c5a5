package heap_test

import (
	"bytes"
	"errors"
	"testing"

	"pgregory.net/rapid"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/internal/dev/rig"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
	"github.com/wasmgc/wasmgc/internal/heap/mark"
	"github.com/wasmgc/wasmgc/internal/heap/object"
)

func TestMain(m *testing.M) {
	testenv.SeedRapid()
	m.Run()
}

func TestALongCopyReportsItsPausesBeforeItReturns(t *testing.T) {
	const words = 2 * mark.LogEntries // so its last batch is empty, and makes no pause
	var pauses uint64
	r := rig.New(t, 4<<20, gc.Config{OnEvent: func(e gc.Event) {
		if e.Kind == gc.EventPause {
			pauses++
		}
	}})
	from, to := r.Refs(words), r.Refs(words)
	r.Root(from)
	r.Root(to)
	for i := range uint32(words) {
		r.Set(from, i, r.Refs(1))
	}
	r.Start()
	before := r.Stats().Pauses
	r.Must(r.M.Copy(to, 0, from, 0, words*object.WordSize))
	if after := r.Stats().Pauses; after == before || pauses != after {
		t.Errorf("%d pauses were reported of %d, and %d came before the copy", pauses, after, before)
	}
}

func TestCopyDuringMarkingMovesBytesAsMemmoveDoes(t *testing.T) {
	const size = 64
	rapid.Check(t, func(t *rapid.T) {
		r := rig.New(t, 1<<20, gc.Config{})
		held := r.Alloc(r.Layout("mostly data", size/object.WordSize, 7), size)
		for i := range gc.Ref(size) {
			r.Mem()[held+i] = byte(2*i + 1)
		}
		r.Start()
		want := bytes.Clone(r.Mem()[held:][:size])
		for range 20 {
			to, from := rapid.Uint32Range(0, size).Draw(t, "to"), rapid.Uint32Range(0, size).Draw(t, "from")
			n := rapid.Uint32Range(0, size-max(to, from)).Draw(t, "n")
			splitsRef := func(at uint32) bool { return n > 0 && 28 < at && at < 32 }
			if err := r.M.Copy(held, to, held, from, n); !splitsRef(to) && !splitsRef(to+n) {
				r.Must(err)
				copy(want[to:], want[from:from+n])
			} else if !errors.Is(err, gc.ErrInvalidArgument) {
				t.Fatalf("a copy of part of a reference gave %v", err)
			}
			if got := r.Mem()[held:][:size]; !bytes.Equal(got, want) {
				t.Fatalf("got  %x\nwant %x", got, want)
			}
		}
	})
}
