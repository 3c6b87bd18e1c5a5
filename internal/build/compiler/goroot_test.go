package compiler_test

import (
	"errors"
	"flag"
	"go/build"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

var (
	suiteDirs   = flag.String("suite", ".,chan,ken,interface,typeparam", "the folders of GOROOT/test to run")
	suiteMoving = flag.Bool("suite.moving", false, "run them on the moving heap as well")
)

// differing has the programs that depend on what guests do not share with Go's own compiler and runtime.
var differing = map[string]string{
	"env.go":              "wants PATH",
	"recover.go":          "recovers in a deferred Func of a reflect.Method",
	"winbatch.go":         "reads files",
	"heapsampling.go":     "reads a memory profile",
	"finprofiled.go":      "reads a memory profile",
	"slicecap.go":         "expects an empty end of a slice to point at its start",
	"unsafebuiltins.go":   "expects a slice to wrap round the end of memory",
	"typeparam/nested.go": "prints the names of types that are declared in generic functions",

	"fixedbugs/issue5856.go":  "asks a deferred function for the line that panicked",
	"fixedbugs/issue27201.go": "asks a deferred function for the line that panicked",
	"fixedbugs/issue7690.go":  "expects main.main() in a stack, and not main.main(...)",
	"fixedbugs/issue13268.go": "writes files",
	"fixedbugs/issue18149.go": "expects a Windows path in a line directive to be absolute",
	"fixedbugs/issue22662.go": "expects ?? for a line directive with no file",
	"fixedbugs/issue29190.go": "makes a slice of over 2³¹ empty elements",
}

// beyondMover has those that need finalizers or statistics, which the moving heap lacks.
var beyondMover = regexp.MustCompile(`issue(15281|27518b|32477|57823)\.go$`)

// Go's own test programs are read where they are installed. Each that is meant
// to be run either prints what Go expects of it, or is refused with its reason.
func TestGoTestSuite(t *testing.T) {
	root := filepath.Join(build.Default.GOROOT, "test")
	if _, err := os.Stat(filepath.Join(root, "ken")); err != nil {
		testenv.Missing(t, "this Go installation has no test folder")
	}
	dirs := strings.Split(*suiteDirs, ",")
	var total, passed atomic.Int32
	t.Run("run", func(t *testing.T) {
		for _, dir := range dirs {
			paths, _ := filepath.Glob(filepath.Join(root, dir, "*.go"))
			for i, path := range paths {
				if i%4 != 0 && !testenv.Long() || !isRunTest(t, path) {
					continue
				}
				t.Run(filepath.Join(dir, filepath.Base(path)), func(t *testing.T) {
					t.Parallel()
					total.Add(1)
					if reason := differing[strings.TrimPrefix(dir+"/"+filepath.Base(path), "./")]; reason != "" {
						t.Skip("it", reason)
					} else if runGoTest(t, path) {
						passed.Add(1)
					}
				})
			}
		}
	})
	t.Logf("%d of %d pass", passed.Load(), total.Load())
	if passed.Load()*100 < total.Load()*95 {
		t.Error("fewer than 95% pass")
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
	if *suiteMoving && !hasFibers(t, binary) && !beyondMover.MatchString(path) {
		outcomes = append(outcomes, runMoving(binary, ""))
	}
	for _, got := range outcomes {
		if got.status != 0 || got.both != string(want) {
			t.Fatalf("status %d, output:\n%.1000s%.1000s", got.status, got.stdout, got.stderr)
		}
	}
	return true
}
