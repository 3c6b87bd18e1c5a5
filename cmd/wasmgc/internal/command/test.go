package command

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/wasmgc/wasmgc/internal/build/compiler"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
	"github.com/wasmgc/wasmgc/internal/run/mount"
)

// A tester runs the tests of packages, each as a guest.
type tester struct {
	runSettings
	testFlags
	goRoot string
	out    io.Writer
	// streams says that what tests print is shown at once, rather than only if one fails.
	streams bool
}

func testCommand(offered *catalogue.Catalogue) *cobra.Command {
	var t tester
	cmd := &cobra.Command{
		Use:   "test [flags] [PACKAGE...] [-args test arguments]",
		Short: "Run the tests of Go packages as guests",
		Long: `Run the tests and examples of Go packages as guests, and print what go test does.
A PACKAGE is a folder, an import path or a pattern such as ./...; the default is
the current folder. Flags can have one dash, as for go test.

The tests start in the package's folder. They get the files of its module, an
empty /tmp, the Go installation to read, and what --dir and --env give them.

'wasmgc help collectors' describes each collector, barrier and sizer.`,
		Example:               "  wasmgc test ./...\n  wasmgc test -short -v -run Unmarshal encoding/json\n  wasmgc test --stress --verify",
		DisableFlagsInUseLine: true,
		DisableFlagParsing:    true,
		ValidArgsFunction:     completeUnparsed,
		RunE: func(cmd *cobra.Command, args []string) error {
			patterns, err := t.parse(cmd.Flags(), args)
			if help, _ := cmd.Flags().GetBool("help"); err == nil && help {
				return cmd.Help()
			} else if err != nil {
				return err
			}
			t.out, t.streams = cmd.OutOrStdout(), t.printsAsItGoes() || len(patterns) == 0
			if len(patterns) == 0 {
				patterns = []string{"."}
			}
			return t.testAll(cmd.Context(), patterns)
		},
	}
	t.runSettings.register(cmd.Flags(), offered)
	for _, notForGo := range []string{"compiler-flag", "optimize", "main"} {
		cmd.Flags().Lookup(notForGo).Hidden = true
	}
	t.testFlags.register(cmd.Flags())
	return cmd
}

func (t *tester) testAll(ctx context.Context, patterns []string) error {
	if _, err := t.config(); err != nil {
		return err
	} else if t.loader.flags != nil {
		return errNoCompiler
	}
	packages, goRoot, err := compiler.Find(compiler.Options{Tags: t.loader.tags}, patterns)
	if err != nil {
		return &exit{statusFailed, err}
	}
	t.goRoot = goRoot
	failed := false
	for _, p := range packages {
		err := t.test(ctx, p)
		if e, ended := errors.AsType[*exit](err); err != nil && (!ended || e.status > statusSignal && e.err != nil) {
			return err
		}
		failed = failed || err != nil
	}
	if !failed {
		return nil
	}
	fmt.Fprintln(t.out, "FAIL")
	return &exit{status: statusFailed}
}

// test runs the tests of one package, and reports on them.
func (t *tester) test(ctx context.Context, p compiler.Match) error {
	defer t.loader.finish()
	options := compiler.Options{Tags: t.loader.tags, Test: true}
	if p.IsDependency {
		options.Dependency = p.Path
	}
	compiled := t.loader.makeRoomToCompile()
	binary, err := buildGo(t.loader.cache(), options, p.Dir)
	switch compiled(); {
	case errors.Is(err, compiler.ErrNoTests):
		fmt.Fprintf(t.out, "?   \t%s\t[no test files]\n", p.Path)
		return nil
	case err != nil:
		fmt.Fprintf(os.Stderr, "# %s\n%v\n", p.Path, err)
		fmt.Fprintf(t.out, "FAIL\t%s [build failed]\n", p.Path)
		return &exit{status: statusFailed}
	}
	temporary, err := os.MkdirTemp("", "wasmgc-test")
	if err != nil {
		return err
	}
	defer os.RemoveAll(temporary)

	var printed transcript
	if t.streams {
		printed.echo = t.out
	}
	r := runner{runSettings: t.runSettings}
	r.access = t.accessFor(p, temporary)
	err = r.execute(ctx, job{
		name: p.Path, stdin: strings.NewReader(""), stdout: &printed, stderr: &printed,
		load: func(context.Context) (guest, []string, error) {
			return guest{binary, true}, append([]string{filepath.Base(p.Dir) + ".test"}, t.arguments...), nil
		},
	})
	var took time.Duration
	if r.loaded.Load() {
		took = time.Since(r.observers.began)
	}
	t.report(p.Path, printed.end(), took, err)
	r.close(ctx)
	return err
}

func (t *tester) accessFor(p compiler.Match, temporary string) access {
	a := access{mounts: []mount.Mount{{Host: t.goRoot, Guest: guestPath(t.goRoot), ReadOnly: true}}}
	if p.Root != "" {
		a.mounts = append(a.mounts, mount.Mount{Host: p.Root, Guest: guestPath(p.Root), ReadOnly: p.IsDependency})
	}
	a.mounts = append(a.mounts, mount.Mount{Host: temporary, Guest: "/tmp"})
	for _, m := range t.access.mounts {
		a.mounts = append(slices.DeleteFunc(a.mounts, func(ours mount.Mount) bool { return ours.Guest == m.Guest }), m)
	}
	a.env = append([]variable{{"PWD", guestPath(p.Dir)}, {"GOROOT", guestPath(t.goRoot)}}, t.access.env...)
	return a
}

func (t *tester) report(path string, printed []byte, took time.Duration, err error) {
	if err == nil {
		remark := ""
		if bytes.Contains(printed, []byte("testing: warning: no tests to run\n")) {
			remark = " [no tests to run]"
		}
		fmt.Fprintf(t.out, "ok  \t%s\t%.3fs%s\n", path, took.Seconds(), remark)
		return
	}
	if !t.streams {
		fmt.Fprintf(t.out, "%s", printed)
	}
	if e, ok := errors.AsType[*exit](err); ok && e.err != nil {
		fmt.Fprintln(t.out, "wasmgc:", e.err)
	}
	fmt.Fprintf(t.out, "FAIL\t%s\t%.3fs\n", path, took.Seconds())
}

// maxTranscript bounds what is held of one package's output.
const maxTranscript = 16 << 20

// A transcript keeps the end of what a guest prints. One that has timed out may still be writing.
type transcript struct {
	mu   sync.Mutex
	text []byte
	echo io.Writer
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.text = append(t.text, p...); len(t.text) > 2*maxTranscript {
		t.text = append([]byte("wasmgc: earlier output is left out; -v shows all of it\n"), t.text[len(t.text)-maxTranscript:]...)
	}
	if t.echo != nil {
		return t.echo.Write(p)
	}
	return len(p), nil
}

func (t *transcript) end() []byte {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.echo = nil
	return t.text
}
