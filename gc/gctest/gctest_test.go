package gctest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/gc/gctest"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

// hybrid shades both values.
type hybrid struct{}

func (hybrid) Apply(m *gc.Marker, w gc.Write) {
	m.Shade(w.Old)
	m.Shade(w.New)
}

func TestSoundBarrierPasses(t *testing.T) {
	if testing.Short() {
		t.Skip("it is long, and has one goroutine")
	}
	gctest.CheckBarrier(t, func() gc.Barrier { return hybrid{} })
}

type recorder struct {
	testing.TB
	failures string
}

func (r *recorder) Errorf(format string, args ...any) { r.failures += fmt.Sprintf(format, args...) }

func TestUnsoundBarrierFailsWithItsSchedule(t *testing.T) {
	r := &recorder{TB: t}
	gctest.CheckBarrier(r, gc.NoBarrier, "scenario 1\nobject x f g\nobject mine\nroot r\nr = x\nx.g = mine\nmutator\nany 2")
	if !strings.Contains(r.failures, "mutator  x.f = mine\n") || !strings.Contains(r.failures, "Lost: mine") {
		t.Fatal(r.failures)
	}
}

// oldOnly is a snapshot barrier that forgets about unprotected objects.
type oldOnly struct{}

func (oldOnly) Apply(m *gc.Marker, w gc.Write) { m.Shade(w.Old) }

func TestBuiltInScenariosHaveUnprotectedObjects(t *testing.T) {
	testenv.NeedLong(t)
	r := &recorder{TB: t}
	gctest.CheckBarrier(r, func() gc.Barrier { return oldOnly{} })
	if !strings.Contains(r.failures, "(unprotected objects)") || !strings.Contains(r.failures, "with no barrier") {
		t.Fatal(r.failures)
	}
}
