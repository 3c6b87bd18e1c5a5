package command

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/pflag"

	"github.com/wasmgc/wasmgc/guests"
	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/build/toolchain"
	"github.com/wasmgc/wasmgc/internal/build/wat"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
	"github.com/wasmgc/wasmgc/internal/run/cache"
	"github.com/wasmgc/wasmgc/internal/run/reserve"
	"github.com/wasmgc/wasmgc/internal/sourcetext"
	"github.com/wasmgc/wasmgc/internal/wasm"
)

// A sourceError already names its file.
type sourceError struct{ error }

var errNoCompiler = errors.New("--compiler-flag is only for C and AssemblyScript sources")

// A guest is what a command line names, as a binary module.
type guest struct {
	binary []byte
	// ours says that it is built in, or that our own compiler has just made it.
	ours bool
}

// A loader has the flags that say how a source is built.
type loader struct {
	optimize choice
	flags    []string
	tags     []string
	// main is the file of a C folder whose main is wanted.
	main     string
	warnings io.Writer
	// cache opens it, once the flags have been read.
	cache func() *cache.Store
}

func (l *loader) register(flags *pflag.FlagSet) {
	l.warnings = os.Stderr
	l.optimize.options = catalogue.Labels{
		{Name: "0", Summary: "not at all"}, {Name: "1", Summary: "a little"}, {Name: "2", Summary: "for speed"},
		{Name: "3", Summary: "for speed, at any size"}, {Name: "s", Summary: "for size"}, {Name: "z", Summary: "for size, at any speed"},
	}
	flags.VarP(&l.optimize, "optimize", "O", "optimisation `level` for C (default 2) and AssemblyScript (default 3)")
	flags.StringArrayVarP(&l.flags, "compiler-flag", "X", nil, "pass a `flag` to clang or asc; may be repeated")
	flags.Func("tags", "build `tags` for Go, with commas between them; -tags works too", func(list string) error {
		l.tags = splitTags(list)
		return nil
	})
	flags.StringVar(&l.main, "main", "", "in a folder of C with several programs, the `file` that has the main to use")
	noCache := flags.Bool("no-cache", false, "neither read nor write the cache of modules and machine code, as with "+cacheVariable+"=off")
	l.cache = sync.OnceValue(func() *cache.Store { return openCache(*noCache) })
}

// finish lets the cache's writes end. Each command that loads a guest defers it.
func (l *loader) finish() { l.cache().Wait() }

// makeRoomToCompile sets up Go's heap for compilers, which make garbage quickly. Collecting it, and
// the page faults of not doing so, would both delay the guest's start. That takes memory, so it waits for the cache to miss.
func (l *loader) makeRoomToCompile() (done func()) {
	var once sync.Once
	restore := func() {}
	makeRoom := func() {
		once.Do(func() {
			usual := debug.SetGCPercent(-1)
			reserve.HugeGoPages(48 << 20)
			debug.SetGCPercent(1000) // the next collection is at 40 MiB
			restore = func() { debug.SetGCPercent(usual) }
		})
	}
	if store := l.cache(); store == nil {
		makeRoom()
	} else {
		store.OnWork = makeRoom
	}
	return func() {
		once.Do(func() {})
		restore()
	}
}

// load returns the guest that a command line names. The name of a built-in guest always means
// that guest; ./name means the file. Several names must have passed checkSources.
func (l *loader) load(ctx context.Context, names ...string) (g guest, err error) {
	name := names[0]
	switch info, err := os.Stat(name); {
	case err != nil && filepath.Base(name) == wholeTree:
		return l.loadTree(ctx, filepath.Dir(name))
	case l.main != "" && (err != nil || !info.IsDir() || isBuiltIn(name) || languageOfFolder(name) != sourcetext.C):
		return g, errNoFolder
	case isBuiltIn(name) && l.flags != nil:
		return g, errNoCompiler
	case isBuiltIn(name) && len(l.tags) > 0:
		return g, errNoTags
	case isBuiltIn(name):
		binary, err := buildBuiltIn(l.cache(), name)
		return guest{binary, true}, err
	case name == standardStream:
	case errors.Is(err, fs.ErrNotExist):
		return g, errors.New(asTyped("no such file or built-in guest; 'wasmgc guests' lists the built-in ones"))
	case err == nil && info.IsDir():
		return l.loadFolder(ctx, name, names[1:])
	case len(names) > 1 || slices.Contains([]string{".go", ".c", ".ts"}, filepath.Ext(name)):
		return l.compile(ctx, sourcetext.Named(name), names, nil)
	}
	content, err := readInput(name)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return g, pathErr.Err
	} else if err != nil {
		return g, err
	}
	return l.loadContent(ctx, name, content)
}

// loadAlone compiles a Go file as if it had been piped, so that it can reach no other.
func (l *loader) loadAlone(ctx context.Context, names ...string) (guest, error) {
	text, err := readInput(names[0])
	if err != nil {
		return guest{}, err
	}
	return l.compile(ctx, sourcetext.Go, names, append([]byte{}, text...))
}

// loadContent goes by what a file holds, so that a pipe, a script or a misnamed module works.
func (l *loader) loadContent(ctx context.Context, name string, content []byte) (g guest, err error) {
	switch language, err := languageOf(name, content); {
	case err != nil:
		return g, err
	case l.flags != nil && (language == sourcetext.Unknown || language == sourcetext.Wat):
		return g, errNoCompiler
	case len(l.tags) > 0 && language != sourcetext.Go:
		return g, errNoTags
	case language == sourcetext.Unknown:
		return guest{binary: content}, nil
	case language == sourcetext.Wat:
		g.binary, err = wat.Assemble(shown(name), content)
		return g, err
	case isPiped(name):
		return l.compile(ctx, language, []string{shown(name)}, content)
	default:
		return l.compile(ctx, language, []string{name}, nil)
	}
}

// attempt shows the warnings of a build only if it succeeds, as another may follow.
func (l *loader) attempt(build func(*loader) (guest, error)) (guest, error) {
	var warnings bytes.Buffer
	quiet := *l
	quiet.warnings = &warnings
	g, err := build(&quiet)
	if err == nil {
		_, _ = warnings.WriteTo(l.warnings) // a lost warning fails no build
	}
	return g, err
}

// compile reads the files that are named, unless the content of the one has come through a pipe.
func (l *loader) compile(ctx context.Context, language sourcetext.Language, names []string, piped []byte) (g guest, err error) {
	options := toolchain.Options{Optimize: l.optimize.value, Flags: l.flags, Warnings: l.warnings, Piped: piped}
	switch g.ours = language == sourcetext.Go; {
	case len(l.tags) > 0 && (!g.ours || piped != nil):
		return g, errNoTags
	case language == sourcetext.C:
		g.binary, err = toolchain.C(ctx, names, options)
	case language == sourcetext.AssemblyScript:
		g.binary, err = toolchain.AssemblyScript(ctx, names[0], options)
	case l.flags != nil:
		return g, errNoCompiler
	case piped != nil:
		g.binary, err = compiler.Source(names[0], piped)
	default:
		// A pattern such as *.go also finds the tests.
		more := slices.DeleteFunc(slices.Clone(names[1:]), func(name string) bool { return strings.HasSuffix(strings.ToLower(name), "_test.go") })
		g.binary, err = buildGo(l.cache(), compiler.Options{Tags: l.tags}, names[0], more...)
	}
	if _, printed := errors.AsType[*toolchain.Error](err); printed || err != nil && g.ours {
		err = sourceError{err}
	}
	return g, err
}

func isBuiltIn(name string) bool {
	return slices.ContainsFunc(guests.List(), func(g guests.Guest) bool { return g.Name == name })
}

// endsAfterStart reports whether a module has no "_start", but has done its work in a function
// that runs on instantiation. If it exports "main", its author has more in mind.
func endsAfterStart(binary []byte) (ends, hasMain bool) {
	entries, start, err := wasm.DecodeEntries(binary)
	exports := func(name string) bool {
		return slices.ContainsFunc(entries, func(e wasm.Export) bool { return e.Name == name })
	}
	return err == nil && !exports("_start") && (start != nil || exports("_initialize")), err == nil && exports("main")
}
