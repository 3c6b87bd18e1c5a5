package main

// Each folder testdata/releaseN has files that a release made. They are never rebuilt or edited.

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/pprof/profile"

	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

func check[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// released returns the kept files that match a pattern.
func released(t *testing.T, pattern string) []string {
	files := check(filepath.Glob("testdata/release*/" + pattern))
	if files == nil {
		t.Fatalf("no release has %s", pattern)
	}
	return files
}

// output runs wasmgc, which must succeed.
func output(t *testing.T, args ...string) []byte {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command("wasmgc", args...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("wasmgc %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return stdout
}

func wantAll(t *testing.T, file string, kept, today []string) {
	t.Helper()
	if len(kept) < 2 {
		t.Errorf("%s has only %q", file, kept)
	}
	for _, line := range kept {
		if !slices.Contains(today, line) {
			t.Errorf("%s has what is now gone: %s", file, line)
		}
	}
}

func TestReleasedGuestsStillRun(t *testing.T) {
	for _, guest := range released(t, "*.wasm") {
		want := check(os.ReadFile(strings.TrimSuffix(guest, ".wasm") + ".out"))
		for _, flags := range []string{"--verify", "--no-inline", "--collector rincgc", "--engine wasmtime"} {
			binary := check(os.ReadFile(guest))
			if flags == "--engine wasmtime" && (bytes.Contains(binary, []byte("\x06wasmgc\x05fiber")) || bytes.Contains(binary, []byte("\x06wasmgc\x05spawn"))) {
				continue
			}
			t.Run(filepath.Base(guest)+" "+flags, func(t *testing.T) {
				if t.Parallel(); flags == "--engine wasmtime" {
					testenv.NeedCgo(t)
				}
				if got := output(t, slices.Concat([]string{"run"}, strings.Fields(flags), []string{guest})...); !bytes.Equal(got, want) {
					t.Errorf("got\n%swant\n%s", got, want)
				}
			})
		}
	}
}

func TestReleasedDumpsAndScenariosStillOpen(t *testing.T) {
	for _, dump := range released(t, "heap.dump") {
		report := string(output(t, "inspect", dump))
		for fact := range strings.Lines(string(check(os.ReadFile(dump + ".facts")))) {
			if !strings.Contains(strings.Join(strings.Fields(report), " "), strings.TrimSpace(fact)) {
				t.Errorf("the report on %s lacks %q:\n%s", dump, fact, report)
			}
		}
	}
	for _, scenario := range released(t, "scenario.txt") {
		output(t, "explore", "--barrier", "satb", scenario)
		if story, _ := exec.Command("wasmgc", "explore", "--barrier", "none", scenario).Output(); !bytes.Contains(story, []byte("Lost: ")) {
			t.Errorf("%s loses nothing without a barrier:\n%s", scenario, story)
		}
	}
}

// jsonShape lists the path and type of each value, and the value of each version.
func jsonShape(text []byte) (shape []string) {
	var walk func(path string, value any)
	walk = func(path string, value any) {
		switch value := value.(type) {
		case map[string]any:
			for key, field := range value {
				walk(path+"."+key, field)
			}
		case []any:
			for _, item := range value {
				walk(path+"[]", item)
			}
		default:
			if strings.HasSuffix(path, ".version") {
				path += fmt.Sprint(" ", value)
			}
			shape = append(shape, fmt.Sprintf("%s %T", path, value))
		}
	}
	var value any
	check(0, json.Unmarshal(text, &value))
	walk("", value)
	slices.Sort(shape)
	return slices.Compact(shape)
}

// csvShape lists the heading, and the version and names in each row.
func csvShape(text []byte) []string {
	rows := check(csv.NewReader(bytes.NewReader(text)).ReadAll())
	shape := []string{strings.Join(rows[0], ",")}
	for _, row := range rows[1:] {
		shape = append(shape, strings.Join(row[:3], ","))
	}
	return shape
}

func profileShape(data []byte) (shape []string) {
	for _, kind := range check(profile.ParseData(data)).SampleType {
		shape = append(shape, kind.Type+" in "+kind.Unit)
	}
	return shape
}

// Other programs read these files, so today's must have all that a released one has.
func TestFormatsOnlyGrow(t *testing.T) {
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	output(t, "run", "--stats-json", in("stats.json"), "--trace", in("trace.json"), "--heap-profile", in("heap.pprof"), "splay", "2000")
	for _, format := range []string{"json", "csv"} {
		check(0, os.WriteFile(in("compare."+format), output(t, "compare", "-n", "1", "--format", format, "splay", "100"), 0o666))
		check(0, os.WriteFile(in("sweep."+format), output(t, "compare", "-n", "1", "--format", format, "--heap", "16m", "-c", "stw", "splay", "100"), 0o666))
	}
	check(0, os.WriteFile(in("demographics.json"), output(t, "demographics", "--format", "json", "splay", "100"), 0o666))
	for name, shape := range map[string]func([]byte) []string{
		"stats.json": jsonShape, "trace.json": jsonShape, "compare.json": jsonShape, "compare.csv": csvShape, "heap.pprof": profileShape,
		"sweep.json": jsonShape, "sweep.csv": csvShape, "demographics.json": jsonShape,
	} {
		for _, file := range released(t, name) {
			wantAll(t, file, shape(check(os.ReadFile(file))), shape(check(os.ReadFile(in(name)))))
		}
	}
}
