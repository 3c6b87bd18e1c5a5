package examples_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

func read(t *testing.T, path string) []byte {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestBuiltGuestsMatchTheirSources(t *testing.T) {
	for _, name := range []string{"smallest", "values"} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(name) // a module has the name of its source, for panics
			binary, err := compiler.Path("guest/guest.go")
			if name == "values" {
				binary, err = testenv.Assemble(t, string(read(t, "guest/guest.wat"))), nil
			}
			if err != nil || !bytes.Equal(binary, read(t, "guest.wasm")) {
				t.Fatalf("run go generate ./examples/... (%v)", err)
			}
		})
	}
}

// goCommand runs the go command as on a machine with no C compiler.
func goCommand(t *testing.T, dir string, args ...string) string {
	output, err := tryGo(dir, args...)
	if err != nil {
		t.Fatalf("go %s: %v\n%s", args[0], err, output)
	}
	return output
}

func tryGo(dir string, args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0", "GOFLAGS="+os.Getenv("GOFLAGS")+" -ldflags=-s")
	output, err := cmd.CombinedOutput()
	return string(output), err
}

func write(t *testing.T, path string, content []byte) {
	if err := os.WriteFile(path, content, 0o666); err != nil {
		t.Fatal(err)
	}
}

// ownModule returns a folder with some files, in a module that uses this checkout.
func ownModule(t *testing.T, files map[string][]byte) string {
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	const module = "github.com/wasmgc/wasmgc"
	dir := t.TempDir()
	files["go.mod"], files["go.sum"] = bytes.Replace(read(t, "../go.mod"), []byte("module "+module), []byte("module example.com/own"), 1), read(t, "../go.sum")
	for name, content := range files {
		write(t, filepath.Join(dir, name), content)
	}
	goCommand(t, dir, "mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+root)
	return dir
}

func TestReadmeExampleRunsInAModuleOfItsOwn(t *testing.T) {
	program := regexp.MustCompile("(?s)```go\n(package main\n.*?)```").FindSubmatch(read(t, "../README.md"))
	if program == nil {
		t.Fatal("the README has no program")
	}
	dir := ownModule(t, map[string][]byte{"main.go": program[1], "guest.wasm": read(t, "smallest/guest.wasm")})
	if output := goCommand(t, dir, "run", "."); output != "hello, world\n" {
		t.Fatalf("got %q", output)
	}
}

func TestTutorialIsTheExampleAndDoesWhatItSays(t *testing.T) {
	tutorial := string(read(t, "../docs/write-a-collector.md"))
	names, files := []string{"", "cheney.go", "cheney_test.go", "main.go"}, map[string][]byte{}
	for _, block := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(tutorial, -1) {
		if strings.HasPrefix(block[1], "package ") {
			names = names[1:]
		} else {
			block[1] = "\n" + block[1]
		}
		files[names[0]] = append(files[names[0]], block[1]...)
	}
	for name, content := range files {
		if !bytes.HasSuffix(read(t, filepath.Join("cheney", name)), content) {
			t.Errorf("the tutorial's %s is not the example's", name)
		}
	}
	dir, printed := ownModule(t, files), ""
	for _, command := range regexp.MustCompile(`(?m)^go (run \. .*)`).FindAllStringSubmatch(tutorial, -1) {
		printed += goCommand(t, dir, strings.Fields(command[1])...)
	}
	if !regexp.MustCompile(`(?s)depth 10\s+check: 2047.*default +cheney +marksweep.*Every run printed the same`).MatchString(printed) {
		t.Errorf("its commands print:\n%s", printed)
	}

	write(t, filepath.Join(dir, "cheney.go"), bytes.Replace(files["cheney.go"], []byte("c.heap.CanMove(r) &&"), nil, 1))
	story := regexp.MustCompile("(?s)```\n(1\\. .*?)```").FindStringSubmatch(tutorial)
	if output, _ := tryGo(dir, "test", "-vet=off"); story == nil || !strings.Contains(strings.ReplaceAll(output, "\n        ", "\n"), story[1]) {
		t.Errorf("the tutorial does not have this failure:\n%s", output)
	}
}

func TestEmbedderLinksOnlyWazeroAndSys(t *testing.T) {
	for module := range strings.FieldsSeq(goCommand(t, "..", "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", "./host")) {
		if !strings.HasSuffix(module, "/wasmgc") && !strings.HasSuffix(module, "/wazero") && module != "golang.org/x/sys" {
			t.Errorf("package host needs %s", module)
		}
	}
}
