package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
	"github.com/wasmgc/wasmgc/internal/lab/compare"
	"github.com/wasmgc/wasmgc/internal/lab/trial"
	"github.com/wasmgc/wasmgc/internal/run/cache"
)

// suite has the built-in guests that every collector takes, at sizes that run for some tenths of a second.
var suite = [][]string{{"binarytrees", "16"}, {"gcbench", "15"}, {"graph", "500000"}, {"interp", "100"}, {"lru", "400000"}, {"splay", "60000"}}

var reportWriters = map[string]func(*compare.Report, io.Writer) error{
	"text": (*compare.Report).WriteText, "json": (*compare.Report).WriteJSON, "csv": (*compare.Report).WriteCSV,
	"benchstat": (*compare.Report).WriteBenchstat, "html": (*compare.Report).WriteHTML, "svg": (*compare.Report).WriteSVG,
}

type comparer struct {
	offered *catalogue.Catalogue
	loader  loader
	access  access
	configs []string
	// guests has the words of each --guest.
	guests [][]string
	suite  bool
	format choice
	plan   compare.Plan
}

func compareCommand(offered *catalogue.Catalogue) *cobra.Command {
	c := comparer{offered: offered, format: choice{options: catalogue.Labels{
		{Name: "text", Summary: "a table", Remark: "default"}, {Name: "json", Summary: "one object"}, {Name: "csv", Summary: "a row for each measure"},
		{Name: "benchstat", Summary: "a line for each run, as from a Go benchmark"}, {Name: "html", Summary: "one page, with plots"},
		{Name: "svg", Summary: "the plot of time against heap size"},
	}}}
	cmd := &cobra.Command{
		Use:   "compare [flags] GUEST [guest arguments]",
		Short: "Run guests under several collectors and heap sizes, side by side",
		Long: `Run a guest under several collectors, several times each, and show the medians
and ranges. It checks that every run has the same exit status and standard
output, or if there is none the same standard error, and exits with status 1 if
not. The guest's output is not shown. Ctrl-C reports what has been measured.

--heap tries each in heaps of several sizes. 3x is three times the least heap
that any of the configurations needs. --guest and --suite add guests, or take the
place of GUEST, and give geometric means. With any of these three, running out of
memory or time is a result, and not an error.

A configuration is a collector's name, the flags of 'wasmgc run' that choose a
collector, or a name and then flags. 'wasmgc help collectors' describes the names:

  presets   ` + strings.Join(offered.Presets.Labels().Names(), ", ") + `
  plug-ins  ` + strings.Join(offered.Plans.Labels().Names(), ", "),
		Example: `  wasmgc compare splay
  wasmgc compare -c default -c '--barrier satb' -c 'stw --young sticky' binarytrees 16
  wasmgc compare --heap 1.5x,3x,6x -c default -c semispace --format html splay > report.html
  wasmgc compare --heap 2x --guest 'binarytrees 14' --guest 'prog.go input.txt'`,
		DisableFlagsInUseLine: true,
		ValidArgsFunction:     completeGuest,
		RunE:                  func(cmd *cobra.Command, args []string) error { return c.run(cmd.Context(), cmd.OutOrStdout(), args) },
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	flags.StringArrayVarP(&c.configs, "config", "c", nil, "a `configuration` to try; may be repeated (with none, it tries default, rincgc and stw)")
	completeFlag(cmd, "config", offered.Collectors())
	flags.Var((*heapList)(&c.plan.Heaps), "heap", "fix the heap at each of these `sizes`: multiples of the least, as in 1.5x,3x,6x, or such as 16MiB")
	flags.FuncP("guest", "g", "a `guest` and its arguments, in quotes; may be repeated", func(text string) error {
		words, err := splitWords(text)
		c.guests = append(c.guests, words)
		return err
	})
	_ = cmd.RegisterFlagCompletionFunc("guest", completeGuest) // the flag is there, and new
	flags.BoolVar(&c.suite, "suite", false, "run the built-in suite: binarytrees, gcbench, graph, interp, lru and splay")
	flags.IntVarP(&c.plan.Repeat, "repeat", "n", 5, "`number` of runs of each")
	flags.Var(&c.format, "format", "`format` of the result: "+c.format.usage())
	durationVar(flags, &c.plan.Window, "window", 10*time.Millisecond, "the `duration` over which the least utilisation is measured")
	durationVar(flags, &c.plan.Timeout, "timeout", 0, "stop any run that takes this `duration`")
	c.loader.register(flags)
	c.access.register(flags)
	return cmd
}

func (c *comparer) run(ctx context.Context, w io.Writer, args []string) error {
	if err := c.makePlan(args); err != nil {
		return err
	} else if err := c.access.check(ctx); err != nil {
		return &exit{statusFailed, err}
	}
	defer c.loader.finish()
	for _, words := range c.guests {
		g, args, err := c.loader.loadWithArguments(ctx, words)
		if err != nil {
			return exitFor(words[0], err)
		}
		c.plan.Guests = append(c.plan.Guests, g.forTrials(args))
	}
	ctx, stop := withStops(ctx, 0)
	status := newStatusLine()
	c.plan.Progress = func(p compare.Progress) { status.show(describeProgress(p)) }
	report, err := compare.Run(cache.With(ctx, c.loader.cache()), c.plan)
	status.show("")
	if stop(); report != nil {
		for _, warning := range report.Warnings() {
			fmt.Fprint(os.Stderr, "wasmgc: warning: ", warning)
		}
		err = errors.Join(err, reportWriters[cmp.Or(c.format.value, "text")](report, w), report.Disagreement())
	}
	return exitForTrials(err)
}

// makePlan checks the flags, and fills in all but the guests.
func (c *comparer) makePlan(args []string) error {
	if c.plan.Several = c.suite || c.guests != nil; c.suite {
		c.guests = slices.Concat(suite, c.guests)
	}
	if len(args) > 0 {
		c.guests = append(c.guests, args)
	}
	switch {
	case c.guests == nil:
		return errNoGuest
	case c.plan.Repeat < 1 || c.plan.Repeat > 10000:
		return errors.New("--repeat must be from 1 to 10000")
	case c.plan.Window <= 0 || c.plan.Timeout < 0:
		return errors.New("--window must be more than 0, and --timeout must not be negative")
	case c.configs == nil:
		c.configs = []string{"default", "rincgc", "stw"}
	}
	for _, text := range c.configs {
		config, err := parseConfig(c.offered, text, len(c.plan.Heaps) > 0)
		if err != nil {
			return fmt.Errorf("--config %q: %w", text, err)
		}
		c.plan.Configs = append(c.plan.Configs, config)
	}
	c.plan.Stdin, c.plan.Grant, c.plan.HeapOverTime = os.Stdin, c.access.grant, c.format.value == "html"
	c.plan.Command, c.plan.Version = joinWords(append([]string{programName()}, os.Args[1:]...)), version()
	return c.plan.Check()
}

func (g guest) forTrials(args []string) trial.Guest {
	ends, _ := endsAfterStart(g.binary)
	return trial.Guest{Binary: g.binary, Args: args, HasStart: !ends}
}

// exitForTrials returns how the program ends when a series of runs has ended with err.
func exitForTrials(err error) error {
	if stopped, ok := errors.AsType[*exit](err); ok {
		return &exit{stopped.status, err}
	} else if errors.Is(err, trial.ErrTimeout) {
		return &exit{statusTimeout, err}
	} else if err != nil {
		return &exit{statusFailed, err}
	}
	return nil
}

// parseConfig names a configuration without its dashes, which a spreadsheet would take for a formula.
func parseConfig(offered *catalogue.Catalogue, text string, inFixedHeaps bool) (config trial.Config, err error) {
	var chosen collectorFlags
	flags, words := pflag.NewFlagSet("", pflag.ContinueOnError), strings.Fields(text)
	flags.SetOutput(io.Discard)
	chosen.register(flags, offered)
	for i, word := range words {
		words[i] = chosen.spell(word)
	}
	if err := flags.Parse(words); err != nil {
		return config, err
	}
	for _, word := range flags.Args() {
		if _, isName := chosen.collector.options.Find(word); isName && cmp.Or(chosen.collector.value, catalogue.Default) == catalogue.Default {
			chosen.collector.value = word
		} else if word != catalogue.Default {
			return config, fmt.Errorf("give %s, or flags such as '--barrier satb'", anyOf(chosen.collector.Options()))
		}
	}
	if config.Name = strings.ReplaceAll(strings.Join(words, " "), "--", ""); config.Name == "" {
		config.Name = catalogue.Default
	}
	if inFixedHeaps {
		chosen.dropPresetSizer()
	}
	config.Host = func() (host.Config, error) {
		fresh, err := chosen.config()
		fresh.CheckAccess = false
		return fresh, err
	}
	config.KeepsState = offered.MayKeepState(chosen.selection())
	_, err = config.Host()
	return config, err
}
