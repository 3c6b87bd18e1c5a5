package gc

import (
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// A guard is the code that one hazard test depends on, and what is left without it.
var guards = []struct{ test, file, with, without string }{
	{"StoreRacesWithScan", "marker.go", "late := k.lateBlack && ", "late := "},
	{"PromotionDuringMarking", "space.go", "return &b.fresh", "return &b.used"},
	{"WorkListAcrossMinorCollection", "cycle.go", "h.collectYoung(true); err != nil {\n\t\treturn err", "h.broken; err != nil {\n\t\treturn err"},
	{"LogAcrossMinorCollection", "minor.go", "h.meter.MinorCollections++", "h.mutator.batch = append(h.mutator.batch[:0], Write{})"},
	{"FinalizerMadeInMidCycle", "finalizer.go", "m.keep(data)", ""},
	{"WeakObjectMadeInMidCycle", "weak.go", "m.store(w, w.slot(offset), r)", "h.mem.store(w.slot(offset), r)\ncontinue"},
	{"WeakReadDuringMarking", "weak.go", "m.keep(r)\n\th.endPause()\n\treturn r", "return r"},
	{"UnprotectedStoreBehindTheMarker", "cycle.go", "h.rescanUnprotected(k)", ""},
	{"FinalizedObjectOnWorkListPointsAtYoung", "barrier.go", "case h.young.mayHold(w.New):", "case h.young.mayHold(w.New) && h.phase != phaseMarking:"},
}

func TestEachHazardLosesAnObjectWithoutItsGuard(t *testing.T) {
	if testing.Short() {
		t.Skip("it compiles the package once for each guard")
	}
	// Each build leaves out the other tests, which would link both engines.
	tests, _ := filepath.Glob("*_test.go")
	others := map[string]string{}
	for _, name := range tests {
		if name != "hazard_test.go" && name != "rig_test.go" && name != "memory_test.go" {
			others[name] = ""
		}
	}
	for _, g := range guards {
		t.Run(g.test, func(t *testing.T) {
			t.Parallel()
			source, err := os.ReadFile(g.file)
			if err != nil || strings.Count(string(source), g.with) != 1 {
				t.Fatalf("%s does not have %q exactly once (%v)", g.file, g.with, err)
			}
			dir := t.TempDir()
			changed, overlay := filepath.Join(dir, g.file), filepath.Join(dir, "overlay.json")
			replaced := maps.Clone(others)
			replaced[g.file] = changed
			mapping, _ := json.Marshal(map[string]any{"Replace": replaced})
			for name, text := range map[string]string{changed: strings.Replace(string(source), g.with, g.without, 1), overlay: string(mapping)} {
				if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
					t.Fatal(err)
				}
			}
			output, _ := exec.Command("go", "test", "-vet=off", "-overlay", overlay, "-run", "^TestHazard"+g.test+"$", ".").CombinedOutput()
			if !strings.Contains(string(output), "lost object") {
				t.Fatalf("no object was lost:\n%s", output)
			}
		})
	}
}
