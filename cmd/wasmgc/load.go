package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/internal/compiler"
	"github.com/wasmgc/wasmgc/internal/reserve"
	"github.com/wasmgc/wasmgc/internal/toolchain"
	"github.com/wasmgc/wasmgc/internal/wasm"
	"github.com/wasmgc/wasmgc/internal/wat"
)

const maxGuestFile = 256 << 20

// A sourceError already names its file.
type sourceError struct{ error }

// A loader has the flags that say how a source is built.
type loader struct {
	optimize choice
	flags    []string
}

func (l *loader) register(flags *pflag.FlagSet) {
	l.optimize.options = []string{"0", "1", "2", "3", "s", "z"}
	flags.VarP(&l.optimize, "optimize", "O", "optimisation `level` for C (default 2) and AssemblyScript (default 3)")
	flags.StringArrayVarP(&l.flags, "compiler-flag", "X", nil, "pass a `flag` to clang or asc; may be repeated")
}

// A language is that of a source that needs a compiler.
type language int

const (
	noLanguage language = iota
	languageGo
	languageC
	languageAssemblyScript
)

// languageOf takes a folder for Go, unless it has C files and no Go ones.
func languageOf(name string) language {
	switch info, err := os.Stat(name); {
	case err != nil || isBuiltIn(name):
		return noLanguage
	case info.IsDir() && filesIn(name, ".go") == nil && filesIn(name, ".c") != nil:
		return languageC
	case info.IsDir():
		return languageGo
	}
	return map[string]language{".go": languageGo, ".c": languageC, ".ts": languageAssemblyScript}[filepath.Ext(name)]
}

func filesIn(dir, extension string) (paths []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == extension && !strings.HasPrefix(entry.Name(), ".") {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

// makeRoomToCompile sets up Go's heap for compilers, which make garbage quickly. Collecting it, and
// the page faults of not doing so, would both delay the guest's start.
func makeRoomToCompile() (done func()) {
	usual := debug.SetGCPercent(-1)
	reserve.HugeGoPages(48 << 20)
	debug.SetGCPercent(1000) // the next collection is at 40 MiB
	return func() { debug.SetGCPercent(usual) }
}

// load returns the binary module that a command line names. The name of a built-in guest
// always means that guest; ./name means the file. Only C may have more than one.
func (l *loader) load(ctx context.Context, names ...string) (binary []byte, err error) {
	name, options := names[0], toolchain.Options{Optimize: l.optimize.value, Flags: l.flags, Warnings: os.Stderr}
	switch language := languageOf(name); {
	case language == languageC:
		if inside := filesIn(name, ".c"); inside != nil {
			names = append(inside, names[1:]...)
		}
		binary, err = toolchain.C(ctx, names, options)
	case language == languageAssemblyScript:
		binary, err = toolchain.AssemblyScript(ctx, name, options)
	case language == languageGo && l.flags == nil:
		if binary, err = compiler.Path(name); err != nil {
			err = sourceError{err}
		}
	case l.flags != nil:
		err = errors.New("--compiler-flag is only for C and AssemblyScript sources")
	case isBuiltIn(name):
		binary, err = guests.Binary(name)
	default:
		binary, err = loadModule(name)
	}
	if _, printed := errors.AsType[*toolchain.Error](err); printed {
		err = sourceError{err}
	}
	return binary, err
}

func loadModule(name string) ([]byte, error) {
	content, err := readFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("no such file or built-in guest; 'wasmgc guests' lists the built-in ones")
	} else if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err
	} else if err != nil {
		return nil, err
	}
	if isText(name, content) {
		return wat.Assemble(name, content)
	}
	return content, nil
}

func isBuiltIn(name string) bool {
	return slices.ContainsFunc(guests.List(), func(g guests.Guest) bool { return g.Name == name })
}

func readFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	content, err := io.ReadAll(io.LimitReader(f, maxGuestFile+1))
	if len(content) > maxGuestFile {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", maxGuestFile>>20)
	}
	return content, err
}

// isText goes by content first, so that a pipe or a misnamed file works.
func isText(name string, content []byte) bool {
	if wasm.IsBinary(content) {
		return false
	}
	start := bytes.TrimLeft(content, "\uFEFF \t\r\n")
	return strings.EqualFold(filepath.Ext(name), ".wat") || bytes.HasPrefix(start, []byte("(")) || bytes.HasPrefix(start, []byte(";;"))
}

// endsAfterStart reports whether a module has no "_start", but has done its work in a function
// that runs on instantiation. If it exports "main", its author has more in mind.
func endsAfterStart(binary []byte) (ends, hasMain bool) {
	m, err := wasm.Decode(binary)
	exports := func(name string) bool {
		return slices.ContainsFunc(m.Exports, func(e wasm.Export) bool { return e.Name == name })
	}
	return err == nil && !exports("_start") && (m.Start != nil || exports("_initialize")), err == nil && exports("main")
}
