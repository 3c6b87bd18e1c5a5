package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
	"github.com/wasmgc/wasmgc/internal/lab/minheap"
	"github.com/wasmgc/wasmgc/internal/lab/trial"
	"github.com/wasmgc/wasmgc/internal/run/cache"
	"github.com/wasmgc/wasmgc/internal/units"
)

// minheapStreak is how many runs in a row must fit in the size that is printed.
const minheapStreak = 5

// A heapFinder has the flags of run, and uses its runner only for the reports that those ask for.
type heapFinder struct{ runner }

func minheapCommand(offered *catalogue.Catalogue) *cobra.Command {
	var f heapFinder
	cmd := &cobra.Command{
		Use:   "minheap [flags of run] GUEST [guest arguments]",
		Short: "Find the least heap in which a guest runs",
		Long: `Find the least size for 'wasmgc run --heap' in which a guest runs, to 2%, and
print it in bytes. The guest is run about 15 times, with the same standard input,
and its output is not shown. It must exit with status 0.

What a guest needs can vary a little from run to run, most of all with concurrent
marking. The size that is printed has been enough five times in a row, or ten
times if a smaller one was enough only sometimes.

Flags such as --stats and --trace report on one more run, in the size found.`,
		Example:               "  wasmgc minheap binarytrees 16\n  wasmgc minheap --collector semispace prog.go",
		DisableFlagsInUseLine: true,
		ValidArgsFunction:     completeGuest,
		RunE:                  func(cmd *cobra.Command, args []string) error { return f.find(cmd.Context(), cmd.OutOrStdout(), args) },
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	f.register(flags, offered)
	flags.Lookup("heap").Hidden, flags.Lookup("sizer").Hidden = true, true
	flags.Lookup("max-heap").Usage = "try no heap that is larger than `size`"
	flags.Lookup("timeout").Usage = "take a heap to be too small if a run in it takes this `duration`"
	return cmd
}

func (f *heapFinder) check(args []string) error {
	f.dropPresetSizer()
	config, err := f.config()
	switch r := f.reports; {
	case f.heap != 0 || config.Heap.Sizer != nil:
		return errors.New("minheap chooses the heap's size, and so takes no --heap or --sizer; --max-heap limits the search")
	case err != nil:
		return err
	case len(args) == 0:
		return errNoGuest
	case f.timeout < 0:
		return errors.New("--timeout must not be negative")
	case slices.ContainsFunc([]string{r.statsJSON, r.trace, r.heapProfile, r.heapDump}, func(name string) bool { return streamNamed(name) == os.Stdout }):
		return errors.New("standard output is for the size alone; name a file for the report")
	}
	return nil
}

func (f *heapFinder) find(ctx context.Context, w io.Writer, words []string) error {
	if err := f.check(words); err != nil {
		return err
	} else if err := cmp.Or(f.access.check(ctx), f.reports.check(words[0])); err != nil {
		return &exit{statusFailed, err}
	}
	defer f.loader.finish()
	g, args, err := f.loader.loadWithArguments(ctx, words)
	if err != nil {
		return exitFor(words[0], err)
	}
	ctx = cache.With(ctx, f.loader.cache())
	bench := trial.NewBench(ctx, trial.Conditions{Stdin: os.Stdin, Grant: f.access.grant, Timeout: f.timeout})
	defer bench.Close(ctx)
	least, err := f.search(ctx, bench, g, args)
	if err != nil {
		return exitForTrials(fmt.Errorf("%s: %w", shown(words[0]), err))
	}
	if least.Unsteady {
		fmt.Fprintf(os.Stderr, "wasmgc: warning: a smaller heap was enough in only some runs; this one was %d times in a row, but may not always be\n", 2*minheapStreak)
	}
	if least.Slow {
		fmt.Fprintln(os.Stderr, "wasmgc: warning: a smaller heap ran out of time, and might be enough with a longer --timeout")
	}
	if _, err := fmt.Fprintln(w, least.Bytes); err != nil || !f.reports.any() && !f.reports.gctrace {
		return err
	}
	f.heap, f.maxHeap = byteSize(least.Bytes), 0
	return f.execute(ctx, job{
		name: words[0], stdin: bench.Stdin(ctx), stdout: io.Discard, stderr: io.Discard,
		load: func(context.Context) (guest, []string, error) { return g, args, nil },
	})
}

func (f *heapFinder) search(ctx context.Context, bench *trial.Bench, g guest, args []string) (minheap.Least, error) {
	ctx, stop := withStops(ctx, 0)
	defer stop()
	runner, err := bench.Prepare(ctx, g.forTrials(args), trial.Config{KeepsState: f.offered.MayKeepState(f.selection()), Host: func() (host.Config, error) {
		config, err := f.config()
		config.CheckAccess = config.CheckAccess && !g.ours
		return config, err
	}})
	if err != nil {
		return minheap.Least{}, err
	}
	status, runs := newStatusLine(), 0
	defer status.show("")
	return minheap.Find(ctx, []*trial.Runner{runner}, minheap.Options{Ceiling: uint64(f.maxHeap), Streak: minheapStreak, Trying: func(_ string, size uint64) {
		if runs++; size == 0 {
			status.show("run 1, in a heap that may grow")
		} else {
			status.show(fmt.Sprintf("run %d, in %s", runs, units.Bytes(size)))
		}
	}})
}
