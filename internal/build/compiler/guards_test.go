package compiler_test

import (
	"testing"

	"github.com/wasmgc/wasmgc/internal/dev/guard"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

func TestGeneratedProgramsCatchEachBugInTheOptimiser(t *testing.T) {
	testenv.NeedLong(t)
	t.Setenv("WASMGC_LONG", "") // the usual seeds must do
	var guards []guard.Guard
	add := func(file, with, switched string) {
		guards = append(guards, guard.Guard{Test: "TestGeneratedProgramsBehaveAsWithGoRun", Symptom: "generated_test.go", File: file, With: with, Switched: switched})
	}
	add("ir/number.go", "s.kind != stmtKeep", "KEPT && !(CUT && s.kind == stmtStore)")
	add("ir/number.go", "n.outcomes.restore(outcomes)", "if !CUT { KEPT }")
	add("ir/thread.go", "case to == b.succs[0]:", "case to == b.succs[0] || CUT:")
	add("ir/reload.go", "barred.add(ref)", "if !CUT { KEPT }")
	add("ir/reload.go", "stale.union(p.live)", "if !CUT { KEPT }")
	add("ir/bulk.go", "b.storeWords(Add(to, rest), piece, last)", "if !CUT { KEPT }")
	add("lower/text.go", "!f.nothingWritesBetween(v, use)", "!CUT && KEPT")
	guard.Check(t, guards)
}
