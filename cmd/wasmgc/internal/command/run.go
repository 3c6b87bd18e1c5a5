package command

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/experimental"
	"github.com/tetratelabs/wazero/sys"

	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
	"github.com/wasmgc/wasmgc/internal/run/cache"
)

// stopGrace is how long a guest that was told to stop gets to say where it
// was. One that is asleep or waiting for input cannot, and is left behind.
const stopGrace = 100 * time.Millisecond

var errNoGuest = errors.New(asTyped("name a guest to run: a file, or one that 'wasmgc guests' lists"))

// runSettings are the flags of run.
type runSettings struct {
	collectorFlags
	loader  loader
	access  access
	timeout time.Duration
	reports reportFlags
}

func (s *runSettings) register(flags *pflag.FlagSet, offered *catalogue.Catalogue) {
	s.collectorFlags.register(flags, offered)
	s.loader.register(flags)
	s.access.register(flags)
	durationVar(flags, &s.timeout, "timeout", 0, "stop the guest after this `duration`, such as 5s")
	s.reports.register(flags)
}

// A job is a guest to run, and its streams.
type job struct {
	name           string
	load           func(context.Context) (g guest, args []string, err error)
	stdin          io.Reader
	stdout, stderr io.Writer
	// prepare, unless it is nil, may change how the guest is compiled, and the context of that.
	prepare func(context.Context, guest, *host.Config) context.Context
}

// A runner runs one job.
type runner struct {
	runSettings
	observers observers
	pipes     pipeWatch

	// The goroutine that runs the guest sets these, once it is loaded and once it exists.
	loaded   atomic.Bool
	instance atomic.Pointer[host.Instance]
	// ended is set once that goroutine is done, and then held is what it has left open.
	ended bool
	held  []func(context.Context) error
}

func runCommand(offered *catalogue.Catalogue) *cobra.Command {
	var r runner
	cmd := &cobra.Command{
		Use:   "run [flags] GUEST [guest arguments]",
		Short: "Run a guest",
		Long: `Run a guest: a Go, C or AssemblyScript (.ts) source, a folder that holds package
main or C files, a .wasm or .wat file, or one that 'wasmgc guests' lists. With -,
it is read from standard input. Go or C files that follow the first are compiled
with it, unless it is a whole program by itself.

Flags go before GUEST; everything after it is the guest's. The guest gets its
arguments, clocks, random numbers and the three standard streams, and only the
files and environment that --dir and --env give it. Its exit status is passed on.
A flag's file can be - for standard output, and what the guest prints there then
goes to standard error.

'wasmgc help collectors' describes each collector, barrier and sizer.`,
		Example:               "  wasmgc run --stats binarytrees 18\n  wasmgc run --stress --verify prog.go\n  wasmgc run --dir . --env HOME prog.c data.txt",
		DisableFlagsInUseLine: true,
		ValidArgsFunction:     completeGuest,
		RunE:                  func(cmd *cobra.Command, args []string) error { return r.run(cmd.Context(), args) },
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	r.register(flags, offered)
	return cmd
}

func (r *runner) run(ctx context.Context, args []string) error {
	if _, err := r.config(); err != nil {
		return err
	} else if len(args) == 0 {
		return errNoGuest
	}
	return r.execute(ctx, job{
		name: args[0], stdin: os.Stdin, stdout: r.reports.guestOutput(), stderr: os.Stderr,
		load: func(ctx context.Context) (guest, []string, error) { return r.loader.loadWithArguments(ctx, args) },
	})
}

// execute closes nothing, as the process is usually about to end.
func (r *runner) execute(ctx context.Context, j job) error {
	config, err := r.config()
	if err != nil {
		return err
	} else if r.timeout < 0 {
		return errors.New("--timeout must not be negative")
	}
	r.observers.reportFlags = r.reports
	if err := cmp.Or(r.access.check(ctx), r.reports.check(j.name)); err != nil {
		return &exit{statusFailed, err}
	}
	if b, _ := r.barrier.options.Find(r.barrier.value); b.Unsound {
		fmt.Fprintf(os.Stderr, "wasmgc: warning: --barrier %s is unsound and can free live objects; --verify shows which\n", b.Name)
	}

	defer r.loader.finish()
	ctx, stop := withStops(ctx, r.timeout)
	defer stop()
	ctx, r.pipes = withPipeWatch(ctx)
	start := time.Now()
	done := make(chan error, 1)
	go func() { done <- r.runGuest(ctx, config, j) }()
	select {
	case err = <-done:
		r.ended = true
	case <-ctx.Done():
		select {
		case err = <-done:
			r.ended = true
		case <-time.After(stopGrace):
			err = context.Cause(ctx)
		}
	}
	result := exitFor(j.name, err)
	if r.pipes.broke() {
		result = &exit{status: statusBrokenPipe}
	}
	if r.loaded.Load() {
		for _, err := range r.observers.report(shown(j.name), r.instance.Load(), time.Since(start)) {
			if errors.Is(err, syscall.EPIPE) {
				result.status = cmp.Or(result.status, statusBrokenPipe)
			} else {
				result = &exit{max(result.status, statusFailed), errors.Join(result.err, err)}
			}
		}
	}
	if result.status == 0 {
		return nil
	}
	return result
}

// close frees the guest, unless it has been left behind.
func (r *runner) close(ctx context.Context) {
	for r.ended && len(r.held) > 0 {
		last := len(r.held) - 1
		_ = r.held[last](ctx) // its results are out already
		r.held = r.held[:last]
	}
}

// compile leaves the guest ready to be instantiated.
func (r *runner) compile(ctx context.Context, g guest, config host.Config) (*host.Module, error) {
	if g.ours {
		config.CheckAccess = false // their compiler follows the rules, and the checks are slow
		// Not for other modules: a panic on one of wazero's workers cannot be caught.
		ctx = experimental.WithCompilationWorkers(ctx, runtime.GOMAXPROCS(0))
	}
	store := r.loader.cache()
	engine := wazero.NewRuntimeWithConfig(ctx, store.ForWazero(wazero.NewRuntimeConfig().WithCoreFeatures(host.Features)))
	r.held = append(r.held, engine.Close)
	ctx = r.observers.attach(ctx, &config)
	return host.Compile(cache.With(ctx, store), engine, g.binary, config)
}

func (r *runner) runGuest(ctx context.Context, config host.Config, j job) error {
	var module *host.Module
	compiled := r.loader.makeRoomToCompile()
	g, args, err := j.load(ctx)
	if compiling := ctx; err == nil {
		if j.prepare != nil {
			compiling = j.prepare(ctx, g, &config)
		}
		module, err = r.compile(compiling, g, config)
	}
	if compiled(); err != nil {
		return err
	}
	if r.reports.any() || mayNotBlock(g.binary) {
		r.pipes.start()
	}
	r.observers.start(g.binary)
	r.loaded.Store(true)
	system, release, err := r.access.grant(ctx, wazero.NewModuleConfig().WithArgs(args...).
		WithStdin(j.stdin).WithStdout(j.stdout).WithStderr(j.stderr).
		WithSysWalltime().WithSysNanotime().WithSysNanosleep().WithRandSource(rand.Reader))
	if err != nil {
		return err
	}
	r.held = append(r.held, func(context.Context) error { release(); return nil })
	instance, err := module.Instantiate(ctx, system)
	if err != nil {
		return err
	}
	r.held = append(r.held, instance.Close)
	r.instance.Store(instance)
	if ends, hasMain := endsAfterStart(g.binary); !ends {
		_, err = instance.Call(ctx, "_start")
	} else if hasMain {
		fmt.Fprintln(os.Stderr, `wasmgc: "main" was not called; call it from the top level, or export it as "_start"`)
	}
	return err
}

// exitFor returns how the program ends when guest has ended with err.
func exitFor(guest string, err error) *exit {
	if guest = shown(guest); err == nil {
		return &exit{}
	}
	if guestExit, ok := errors.AsType[*sys.ExitError](err); ok {
		code := guestExit.ExitCode()
		if code != 0 && code%256 == 0 { // the shell would see success
			return &exit{statusFailed, fmt.Errorf("%s: exit status %d does not fit 8 bits", guest, code)}
		}
		return &exit{status: int(code % 256)}
	}
	if _, ok := errors.AsType[sourceError](err); ok {
		return &exit{statusFailed, err}
	}
	status := statusFailed
	if stopped, ok := errors.AsType[*exit](err); ok {
		status = stopped.status
	}
	return &exit{status, fmt.Errorf("%s: %w", guest, err)}
}
