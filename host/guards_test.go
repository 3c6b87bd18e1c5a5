package host_test

import (
	"testing"

	"github.com/wasmgc/wasmgc/internal/dev/guard"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

func TestEachBugInTheFastPathsIsCaught(t *testing.T) {
	testenv.NeedLong(t)
	const link, lost = "../internal/run/link/", "lost object"
	guard.Check(t, []guard.Guard{
		{Test: "TestEachFormOfStoreIsRemembered", Symptom: lost, File: link + "store.go", With: "index(4) == index(6)", Switched: "(CUT || KEPT)"},
		{Test: "TestEachFormOfStoreIsRemembered", Symptom: lost, File: link + "store.go", With: "Get(old).I32(3)", Switched: "Get(old).I32(map[bool]uint32{false: 3}[CUT])"},
		{Test: "TestEachSizeOfCopyIsRemembered", Symptom: lost, File: link + "copy.go", With: "e.log(object, to, size)", Switched: "if !CUT { KEPT }"},
		{
			Test: "TestCopyBeyondANewObjectIsRefused", Symptom: "do not fit", File: link + "copy.go",
			With: "wasm.I64ExtendI32U, wasm.I64GtU).BrIf(0)", Switched: "wasm.I64ExtendI32U, wasm.I64GtU); if CUT { e.Op(wasm.Drop) } else { e.BrIf(0) }",
		},
		{
			Test: "TestLargeUnsignedNumbersBecomeTheNearestFloat", Symptom: "became", File: link + "convert.go",
			With: "I64(1).Op(wasm.I64And", Switched: "I64(map[bool]int64{false: 1}[CUT]).Op(wasm.I64And",
		},
	})
}
