package compiler_test

import (
	"errors"
	"flag"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/compiler"
	"github.com/wasmgc/wasmgc/internal/testenv"
)

var (
	suiteDirs   = flag.String("suite", ".,chan,ken,interface,typeparam", "the folders of GOROOT/test to run")
	suiteMoving = flag.Bool("suite.moving", false, "run them on the moving heap as well")
)

// promised has the packages that docs/guests.md says everyday programs can use.
var promised = strings.Fields(`fmt os bufio strconv strings errors math math/bits math/rand sort slices cmp
	container/list container/heap time runtime sync sync/atomic iter context`)

// inScope reports, from its spelling alone, whether a program keeps to those
// packages and uses no complex numbers.
func inScope(t *testing.T, path string) bool {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	ok := true
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.ImportSpec:
			ok = ok && slices.Contains(promised, strings.Trim(n.Path.Value, `"`))
		case *ast.BasicLit:
			ok = ok && n.Kind != token.IMAG
		case *ast.Ident:
			ok = ok && !slices.Contains([]string{"complex", "complex64", "complex128"}, n.Name)
		}
		return ok
	})
	return ok
}

// Go's own test programs are read where they are installed. Each that is meant
// to be run either prints what Go expects of it, or is refused with its reason.
func TestGoTestSuite(t *testing.T) {
	root := filepath.Join(build.Default.GOROOT, "test")
	if _, err := os.Stat(filepath.Join(root, "ken")); err != nil {
		testenv.Missing(t, "this Go installation has no test folder")
	}
	dirs := strings.Split(*suiteDirs, ",")
	var scoped, scopedPassed, total, passed atomic.Int32
	t.Run("run", func(t *testing.T) {
		for _, dir := range dirs {
			paths, _ := filepath.Glob(filepath.Join(root, dir, "*.go"))
			for _, path := range paths {
				if !isRunTest(t, path) {
					continue
				}
				t.Run(filepath.Join(dir, filepath.Base(path)), func(t *testing.T) {
					t.Parallel()
					counts, ok := inScope(t, path), runGoTest(t, path)
					for counter, applies := range map[*atomic.Int32]bool{&total: true, &passed: ok, &scoped: counts, &scopedPassed: counts && ok} {
						if applies {
							counter.Add(1)
						}
					}
				})
			}
		}
	})
	t.Logf("%d of %d in scope pass, and %d of %d in all", scopedPassed.Load(), scoped.Load(), passed.Load(), total.Load())
	if scopedPassed.Load()*100 < scoped.Load()*85 {
		t.Error("fewer than 85% of those in scope pass")
	}
}

// runDirective leaves out programs that need arguments or flags for the compiler.
var runDirective = regexp.MustCompile(`(?m)^// run\s*$`)

func isRunTest(t *testing.T, path string) bool {
	source, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	target := build.Default
	target.GOOS, target.GOARCH, target.CgoEnabled = "wasip1", "wasm", false
	applies, _ := target.MatchFile(filepath.Split(path))
	return applies && runDirective.Match(source[:min(len(source), 200)])
}

func runGoTest(t *testing.T, path string) (passed bool) {
	binary, err := compiler.Path(path)
	if faults, ok := errors.AsType[compiler.Errors](err); ok && faults[0].Pos.Column > 0 && strings.Contains(faults[0].Message, "not supported") {
		t.Logf("refused: %v", faults[0])
		return false
	} else if err != nil {
		t.Fatal(err)
	}
	want, _ := os.ReadFile(strings.TrimSuffix(path, ".go") + ".out")
	outcomes := []outcome{run(binary, host.Config{Heap: gc.Config{Verify: true}}, "")}
	if *suiteMoving && !hasFibers(t, binary) {
		outcomes = append(outcomes, runMoving(binary, ""))
	}
	for _, got := range outcomes {
		if got.status != 0 || got.both != string(want) {
			t.Fatalf("status %d, output:\n%.1000s%.1000s", got.status, got.stdout, got.stderr)
		}
	}
	return true
}
