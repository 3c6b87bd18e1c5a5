package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
)

// The contenders that others are measured against.
const native, wasip1, parallelGC = "native Go", "wasip1 on wazero", "HotSpot ParallelGC"

// A program is run with one argument, for which native Go takes from half a second to a second or so.
type program struct{ name, arg string }

var (
	builtIns = []program{
		{"binarytrees", "18"}, {"gcbench", "17"}, {"graph", "2500000"}, {"interp", "450"}, {"lru", "1200000"}, {"splay", "300000"}, {"window", "500000"},
	}
	// These are in examples/modules.
	onModules = []program{
		{"btree", "1000"}, {"decimal", "8000"}, {"expr", "2500"}, {"lua", "1500"}, {"markdown", "5000"}, {"starlark", "500"}, {"toml", "6000"}, {"yaml", "4000"},
	}
)

// A contender is one way to run a program. command lacks the argument.
type contender struct {
	name    string
	prepare func() error
	command []string
}

// A workshop is a folder in which contenders are built. wasmgc and wazero are the commands, and self is this one.
type workshop struct{ dir, wasmgc, wazero, self string }

func (w workshop) in(name string) string { return filepath.Join(w.dir, name) }

// running returns a function that runs a command, with some more in its environment.
func running(env []string, command ...string) func() error {
	return func() error {
		cmd := exec.Command(command[0], command[1:]...)
		cmd.Env = append(os.Environ(), env...)
		if messages, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%v: %w\n%s", command, err, messages)
		}
		return nil
	}
}

func newWorkshop(dir string) (w workshop, err error) {
	w = workshop{dir: dir, wasmgc: filepath.Join(dir, "wasmgc.exe"), wazero: filepath.Join(dir, "wazero.exe")}
	w.self, err = os.Executable()
	return w, errors.Join(err, os.Setenv("WASMGC_CACHE", w.in("wasmgc-cache")),
		running(nil, "go", "build", "-o", w.wasmgc, "./cmd/wasmgc")(), running(nil, "go", "build", "-o", w.wazero, "github.com/tetratelabs/wazero/cmd/wazero")())
}

// warmed is a contender that is run once beforehand, after any other step, to fill its cache.
func warmed(name string, first func() error, command ...string) contender {
	return contender{name, func() error {
		if err := first(); err != nil {
			return err
		}
		return running(nil, append(slices.Clone(command), "1")...)()
	}, command}
}

func nothing() error { return nil }

// usual returns the contenders for any Go program, whose source is in a folder. wasmgc knows it as guest.
func (w workshop) usual(p program, folder, guest string) []contender {
	exe, module, plain := w.in(p.name+".exe"), w.in(p.name+".wasm"), w.in(p.name+"-wasip1.wasm")
	buildModule := running(nil, w.wasmgc, "build", folder, "-o", module)
	return []contender{
		{native, running(nil, "go", "-C", folder, "build", "-o", exe), []string{exe}},
		warmed("wasmgc", nothing, w.wasmgc, "run", guest),
		{"wasmgc, cold", nothing, []string{w.wasmgc, "run", "--no-cache", guest}},
		warmed("wasmgc, built", buildModule, w.wasmgc, "run", module),
		{"wasmgc, embedded", buildModule, []string{w.self, "embedded", module}},
		warmed(wasip1, running([]string{"GOOS=wasip1", "GOARCH=wasm"}, "go", "-C", folder, "build", "-o", plain),
			w.wazero, "run", "-cachedir", w.in("wazero-cache"), plain),
	}
}

func (w workshop) forModule(p program) []contender {
	folder := "./examples/modules/" + p.name
	return w.usual(p, folder, folder)
}

func (w workshop) forBuiltIn(p program) []contender {
	with := func(name string, flags ...string) contender {
		return warmed(name, nothing, slices.Concat([]string{w.wasmgc, "run"}, flags, []string{p.name})...)
	}
	list := append(w.usual(p, "./guests/"+p.name, p.name),
		with("wasmgc, throughput", "--collector", "throughput"), with("wasmgc on wasmtime", "--engine", "wasmtime"), with("wasmgc --no-inline", "--no-inline"))
	port := "internal/dev/benchmark/java/" + p.name + ".java"
	if _, err := os.Stat(port); err == nil {
		for _, collector := range []string{"ParallelGC", "G1GC", "ZGC"} {
			// Otherwise each program would spend a twentieth of a second on setting up its first + of strings.
			compile := running(nil, "javac", "-XDstringConcat=inline", "-d", w.in("classes"), port)
			list = append(list, contender{"HotSpot " + collector, compile, []string{"java", "-XX:+Use" + collector, "-cp", w.in("classes"), p.name}})
		}
	}
	if p.name == "binarytrees" {
		const trees = "internal/build/toolchain/testdata/trees"
		list = append(list,
			contender{"AssemblyScript on wazero", running(nil, "asc", trees+".ts", "-O3", "--use", "DEPTH="+p.arg, "-o", w.in("stock.wasm")), []string{w.self, "assemblyscript", w.in("stock.wasm")}},
			contender{"WasmGC proposal on wasmtime", running(nil, w.self, "proposal", "4"), []string{w.self, "proposal"}},
			contender{"native libgc", running(nil, "gcc", "-O2", trees+".c", "-lgc", "-o", w.in("libgc.exe")), []string{w.in("libgc.exe")}})
	}
	return list
}

// prepare builds in dir what the wanted entries need. A contender that cannot be built is left out, unless it is the measure of the rest.
func prepare(dir string, programs, contenders *regexp.Regexp) (entries []*entry, err error) {
	w, err := newWorkshop(dir)
	add := func(group string, list []program, contendersFor func(program) []contender) {
		for _, p := range list {
			for _, c := range contendersFor(p) {
				if err != nil || !programs.MatchString(p.name) && !programs.MatchString(group) || !contenders.MatchString(c.name) {
					continue
				}
				if failed := c.prepare(); failed == nil {
					entries = append(entries, &entry{group: group, guest: p.name, contender: c.name, command: append(c.command, p.arg)})
				} else if log.Printf("%s on %s is left out: %v", p.name, c.name, failed); c.name == native {
					err = failed
				}
			}
		}
	}
	add("built-in", builtIns, w.forBuiltIn)
	add("modules", onModules, w.forModule)
	if entries == nil && err == nil {
		err = fmt.Errorf("no program matches %q", programs)
	}
	return entries, err
}
