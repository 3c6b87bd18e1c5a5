package compiler_test

import (
	"bytes"
	"crypto/rand"
	"flag"
	"go/build"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"

	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

var standardPackages = flag.String("packages", usualPackages(), "the standard packages whose tests are run")

func usualPackages() string {
	const quick = "strconv,flag,sort"
	if testenv.Long() {
		return quick + ",time,encoding/json,text/template,regexp,bufio,math/big,log/slog,compress/gzip"
	}
	return quick
}

// standardTests builds a package's own tests, and returns how to start them.
func standardTests(t *testing.T, path string) ([]byte, func(wazero.ModuleConfig) wazero.ModuleConfig) {
	root := build.Default.GOROOT
	binary, _, err := compiler.Build(compiler.Options{Test: true}, filepath.Join(root, "src", path))
	if err != nil {
		t.Fatal(err)
	}
	files := wazero.NewFSConfig().WithReadOnlyDirMount(root, "/go").WithDirMount(t.TempDir(), "/tmp")
	return binary, func(c wazero.ModuleConfig) wazero.ModuleConfig {
		return c.WithFSConfig(files).WithEnv("PWD", "/go/src/"+path).WithEnv("GOROOT", "/go").WithRandSource(rand.Reader)
	}
}

// knownFailures reads the list, whose lines have a package, a test and the reason.
func knownFailures(t *testing.T, path string) map[string]bool {
	list, err := os.ReadFile("testdata/standard-failures.txt")
	if err != nil {
		t.Fatal(err)
	}
	known := map[string]bool{}
	for line := range bytes.Lines(list) {
		if words := strings.Fields(string(line)); len(words) > 2 && words[0] == path {
			known[words[1]] = true
		}
	}
	return known
}

var verdict = regexp.MustCompile(`(?m)^--- (PASS|FAIL): (\S+)`)

func TestStandardPackagesPassTheirOwnTests(t *testing.T) {
	for path := range strings.SplitSeq(*standardPackages, ",") {
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			binary, system := standardTests(t, path)
			got := capture("", []string{"-test.short", "-test.v"}, func(c wazero.ModuleConfig) error { return runWith(binary, host.Config{}, system(c)) })
			if !strings.HasSuffix(got.stdout, "\nPASS\n") && !strings.HasSuffix(got.stdout, "\nFAIL\n") {
				t.Fatalf("the tests did not finish:\n%s\n%s", got.stdout[max(len(got.stdout)-1000, 0):], got.stderr)
			}
			known, verdicts, passed := knownFailures(t, path), verdict.FindAllStringSubmatch(got.stdout, -1), 0
			for _, v := range verdicts {
				switch {
				case v[1] == "PASS":
					passed++
				case known[v[2]]:
					delete(known, v[2])
				default:
					_, log, _ := strings.Cut(got.stdout, "=== RUN   "+v[2]+"\n")
					t.Errorf("%s fails:\n%.1000s", v[2], log)
				}
			}
			for name := range known {
				t.Errorf("%s is listed as failing, and does not", name)
			}
			if t.Logf("%d of %d pass", passed, len(verdicts)); passed == 0 || passed*100 < len(verdicts)*95 {
				t.Error("fewer than 95% pass")
			}
		})
	}
}

func TestStandardTestsPassWithMovingObjects(t *testing.T) {
	for path, tests := range map[string]string{
		"encoding/json": "Example|^Test(Unmarshal|Marshal|OmitEmpty|OmitZero|AnonymousFields|Decoder|RawMessage|TextMarshaler)$",
		"text/template": "Example|^Test(Execute|Comparison|MultiExecute|Clone)$",
		"flag":          "Example|^Test(Everything|Parse|UserDefined|PrintDefaults)$",
	} {
		t.Run(path, func(t *testing.T) {
			if t.Parallel(); path != "flag" {
				testenv.NeedLong(t)
			}
			binary, system := standardTests(t, path)
			got := capture("", []string{"-test.v", "-test.run", tests}, func(c wazero.ModuleConfig) error { return runOnMover(binary, system(c)) })
			if got.status != 0 || strings.Count(got.stdout, "\n--- PASS") < 5 {
				t.Errorf("status %d:\n%s\n%s", got.status, got.stdout[max(len(got.stdout)-2000, 0):], got.stderr)
			}
		})
	}
}

func TestEveryStandardPackageCanBeImported(t *testing.T) {
	testenv.NeedLong(t)
	t.Parallel()
	list := exec.Command("go", "list", "-f", "{{if .GoFiles}}{{.ImportPath}}{{end}}", "std")
	list.Env = append(os.Environ(), "GOOS=wasip1", "GOARCH=wasm")
	paths, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	source := "package main\n"
	for path := range strings.FieldsSeq(string(paths)) {
		if !strings.Contains(path, "internal") && !strings.HasPrefix(path, "vendor/") {
			source += "import _ " + strconv.Quote(path) + "\n"
		}
	}
	source += `import ("net/http"; "os/exec")
func main() {
	_, err := http.Get("http://127.0.0.1:1/")
	println(err != nil, exec.Command("true").Run() != nil)
}`
	if got := run(compile(t, source), host.Config{}, ""); got.both != "true true\n" {
		t.Errorf("status %d: %s", got.status, got.stderr)
	}
}
