package gc

import (
	"bytes"
	"errors"
	"testing"

	"pgregory.net/rapid"
)

func TestCopyDuringMarkingMovesBytesAsMemmoveDoes(t *testing.T) {
	const size = 64
	rapid.Check(t, func(t *rapid.T) {
		r := newRig(t, 1<<20, Config{})
		object := r.alloc(r.layout("mostly data", size/wordSize, 7), size)
		for i := range Ref(size) {
			r.mem[object+i] = byte(2*i + 1)
		}
		r.start()
		want := bytes.Clone(r.mem[object:][:size])
		for range 20 {
			to, from := rapid.Uint32Range(0, size).Draw(t, "to"), rapid.Uint32Range(0, size).Draw(t, "from")
			n := rapid.Uint32Range(0, size-max(to, from)).Draw(t, "n")
			splitsRef := func(at uint32) bool { return n > 0 && 28 < at && at < 32 }
			if err := r.m.Copy(object, to, object, from, n); !splitsRef(to) && !splitsRef(to+n) {
				r.must(err)
				copy(want[to:], want[from:from+n])
			} else if !errors.Is(err, ErrInvalidArgument) {
				t.Fatalf("a copy of part of a reference gave %v", err)
			}
			if got := r.mem[object:][:size]; !bytes.Equal(got, want) {
				t.Fatalf("got  %x\nwant %x", got, want)
			}
		}
	})
}
