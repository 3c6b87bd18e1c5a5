package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/internal/dev/testenv"
)

// These are as docs/cli.md gives them.
const (
	cacheVariable = "WASMGC_CACHE"
	statusTimeout = 124
	statusSignal  = 128
)

func TestMain(m *testing.M) {
	// This program is also the command, which takes its setting from the test that runs it.
	if strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe") != "wasmgc" {
		if err := os.Setenv(cacheVariable, "off"); err != nil {
			panic(err)
		}
	}
	testscript.Main(m, map[string]func(){"wasmgc": main})
}

// scriptCondition has [long], for what only the long run does.
func scriptCondition(name string) (bool, error) {
	if name != "long" {
		return false, errors.New("there is no condition " + name)
	}
	return testenv.Long(), nil
}

func TestScripts(t *testing.T) {
	for dir, needTools := range map[string]func(testing.TB){
		"testdata": func(testing.TB) {}, "testdata/wat": testenv.NeedCgo, "testdata/c": testenv.NeedWASIClang,
		"testdata/assemblyscript": func(t testing.TB) { testenv.Need(t, "asc") },
	} {
		t.Run(dir, func(t *testing.T) {
			needTools(t)
			shared := t.TempDir()
			testscript.Run(t, testscript.Params{Dir: dir, Cmds: scriptCommands, Condition: scriptCondition, Setup: func(env *testscript.Env) error {
				env.Setenv(cacheVariable, shared)
				program, err := exec.LookPath("wasmgc")
				env.Setenv("BIN", filepath.Dir(program))
				cache, _ := exec.Command("go", "env", "GOCACHE").Output() // go tool pprof is built on first use
				env.Setenv("GOCACHE_OUTSIDE", strings.TrimSpace(string(cache)))
				return err
			}})
		})
	}
}

var scriptCommands = map[string]func(ts *testscript.TestScript, negated bool, args []string){
	// status N ARGS... runs wasmgc, which must exit with N and show no Go stack of its own. Unlike a
	// guest's, that would have offsets such as +0x1d.
	"status": func(ts *testscript.TestScript, _ bool, args []string) {
		status := 0
		if exit, ok := errors.AsType[*exec.ExitError](ts.Exec("wasmgc", args[1:]...)); ok {
			status = exit.ExitCode()
		}
		if strconv.Itoa(status) != args[0] || strings.Contains(ts.ReadFile("stderr"), " +0x") {
			ts.Fatalf("exit status %d, want %s and no Go stack", status, args[0])
		}
	},
	// save GUEST FILE [BYTES] writes a built-in guest, or its first bytes.
	"save": func(ts *testscript.TestScript, _ bool, args []string) {
		binary, err := guests.Binary(args[0])
		ts.Check(err)
		if len(args) > 2 {
			n, err := strconv.Atoi(args[2])
			ts.Check(err)
			binary = binary[:n]
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[1]), binary, 0o666))
	},
	// save-as FORM FROM TO copies a text file as utf-16le, as utf-16be, or as a script with a #! line.
	"save-as": func(ts *testscript.TestScript, _ bool, args []string) {
		text := ts.ReadFile(args[1])
		content := []byte("#!/usr/bin/env -S wasmgc run\n" + text)
		if args[0] != "script" {
			order := map[string]binary.ByteOrder{"utf-16le": binary.LittleEndian, "utf-16be": binary.BigEndian}[args[0]]
			content = check(binary.Append(nil, order, utf16.Encode([]rune("\uFEFF"+strings.ReplaceAll(text, "\n", "\r\n")))))
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[2]), content, 0o777))
	},
	// entries N FOLDER checks how many entries a cache has.
	"entries": func(ts *testscript.TestScript, _ bool, args []string) {
		if n := len(check(filepath.Glob(filepath.Join(ts.MkAbs(args[1]), "*.entry")))); strconv.Itoa(n) != args[0] {
			ts.Fatalf("%d entries, want %s", n, args[0])
		}
	},
	// damage FOLDER changes a byte in the middle of each entry of a cache.
	"damage": func(ts *testscript.TestScript, _ bool, args []string) {
		for _, name := range check(filepath.Glob(filepath.Join(ts.MkAbs(args[0]), "*.entry"))) {
			entry := check(os.ReadFile(name))
			entry[len(entry)/2]++
			ts.Check(os.WriteFile(name, entry, 0o666))
		}
	},
	// write FILE TEXT writes a Go string literal's bytes.
	"write": func(ts *testscript.TestScript, _ bool, args []string) {
		text, err := strconv.Unquote(args[1])
		ts.Check(err)
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o666))
	},
}

func TestInterruptStopsAGuestThatSpinsOrWaitsForInput(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send an interrupt to another process")
	}
	for _, program := range []string{"(define (spin) (spin)) (spin)", "-"} {
		cmd := exec.Command("wasmgc", "run", "--stats", "lisp", "(print 1)", program)
		var stderr strings.Builder
		cmd.Stderr = &stderr
		stdin, _ := cmd.StdinPipe()
		stdout, _ := cmd.StdoutPipe()
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		_, err := bufio.NewReader(stdout).ReadString('\n')
		err = errors.Join(err, cmd.Process.Signal(os.Interrupt), cmd.Wait())
		if cmd.ProcessState.ExitCode() != 130 || !strings.Contains(stderr.String(), "lisp: interrupted") || !strings.Contains(stderr.String(), "host calls") {
			t.Errorf("%s: %v\n%s", program, err, &stderr)
		}
		stdin.Close()
	}
}

func TestPlayServesOnLoopbackAndReportsCompileErrors(t *testing.T) {
	cmd := exec.Command("wasmgc", "play", "--port", "0")
	stdout, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	address, found := strings.CutPrefix(strings.TrimSpace(line), "The playground is at http://127.0.0.1:")
	if !found {
		t.Fatal(line)
	}
	for body, want := range map[string]string{"print(42)": `"output":"NDI="`, "x := 1": `{"line":2,"column":15,"message":"declared and not used: x"}`} {
		response, err := http.Post("http://127.0.0.1:"+address+"page/run", "application/json", strings.NewReader(
			`{"source": "package main\nfunc main() { `+body+` }", "configs": [{"mark": "stw", "young": "none", "barrier": "satb"}]}`))
		if err != nil {
			t.Fatal(err)
		}
		if text, _ := io.ReadAll(response.Body); response.Body.Close() != nil || !strings.Contains(string(text), want) {
			t.Errorf("%s: %s", body, text)
		}
	}
}

func TestCompareTimesOutAGuestThatWaitsForInput(t *testing.T) {
	cmd := exec.Command("wasmgc", "compare", "--timeout", "50ms", "lisp", "-")
	stdin, _ := cmd.StdinPipe()
	defer stdin.Close()
	if messages, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != statusTimeout {
		t.Fatalf("%s", messages)
	}
}
