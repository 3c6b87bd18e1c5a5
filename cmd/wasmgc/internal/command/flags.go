package command

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/host/wasmtime"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
)

// collectorFlags are the flags that choose and limit a collector.
type collectorFlags struct {
	offered *catalogue.Catalogue
	// flags knows which were given.
	flags *pflag.FlagSet

	collector, mark, young, barrier, defrag, sizer, engine   choice
	heap, maxHeap, maxMemory, maxStack, nursery, shadowStack byteSize
	pauseTarget, lease                                       time.Duration
	workers                                                  int
	verify, stress, noInline, noCards, countAccess           bool
}

func (f *collectorFlags) register(flags *pflag.FlagSet, offered *catalogue.Catalogue) {
	f.offered, f.flags = offered, flags
	f.collector.options, f.sizer.options, f.defrag.options = offered.Collectors(), offered.Sizers.Labels(), offered.Defrags.Labels()
	f.mark.options, f.young.options, f.barrier.options = offered.Marks.Labels(), offered.Youngs.Labels(), offered.Barriers.Labels()
	f.engine.options = catalogue.Labels{
		{Name: "wazero", Summary: "in pure Go", Remark: "default"}, {Name: "wasmtime", Summary: "needs a build with cgo"},
	}
	flags.Var(&f.mark, "mark", "marking `mode`: "+f.mark.usage())
	flags.Var(&f.young, "young", "young generation `kind`: "+f.young.usage())
	flags.Var(&f.barrier, "barrier", "write barrier `name`: "+f.barrier.usage())
	flags.Var(&f.defrag, "defrag", "`kind` of defragmentation: "+f.defrag.usage())
	flags.IntVar(&f.workers, "workers", 0, "the `number` of workers that may mark at once, the guest included, from 1 to 64 (default: as many as there are idle cores)")
	flags.Var(&f.collector, "collector", fmt.Sprintf("`name` of a preset for the default collector's flags: %s; or of a plug-in: %s",
		anyOf(offered.Presets.Labels().Names()), anyOf(offered.Plans.Labels().Names())))
	flags.Var(&f.sizer, "sizer", "`name` of the policy for the heap's size: "+f.sizer.usage())
	flags.Var(&f.engine, "engine", "`name` of the WebAssembly engine: "+f.engine.usage())
	flags.Var(&f.maxMemory, "max-memory", "limit the guest's whole memory, heap included, to `size` (default 4GiB)")
	flags.Var(&f.maxHeap, "max-heap", "limit the heap to `size`, such as 64MiB, 64m or 1.5GB (default: what fits in 4 GiB)")
	flags.Var(&f.heap, "heap", "fix the heap at `size`: it never grows past that, and is collected whole only as it fills up")
	flags.Var(&f.maxStack, "max-stack", "limit the call stacks, of all fibers and threads together, to `size` (default 128MiB)")
	flags.Var(&f.nursery, "nursery", "fix the nursery at `size` (default: adapt to --pause-target)")
	durationVar(flags, &f.pauseTarget, "pause-target", 500*time.Microsecond, "the `duration` that a minor collection or a step of evacuation should take; a longer one allows a larger nursery")
	durationVar(flags, &f.lease, "lease", time.Second, "the `duration` for which a thread may hold up a collection")
	flags.Var(&f.shadowStack, "shadow-stack", "`size` of the shadow stack (default 4MiB)")
	flags.BoolVar(&f.verify, "verify", false, "check collections against an independent trace, poison freed objects, and report misuse")
	flags.BoolVar(&f.stress, "stress", false, "collect as often as is bearable")
	flags.BoolVar(&f.countAccess, "count-access", false, "count the references that the guest reads and writes, in the statistics")
	flags.BoolVar(&f.noCards, "no-cards", false, "run a conservative guest with no barrier, and stop it for whole collections")
	flags.BoolVar(&f.noInline, "no-inline", false, "make every import a real host call (the reference behaviour)")
}

// spell puts a word of a command line in lower case if it is a choice, or a flag with "=" and one.
func (f *collectorFlags) spell(word string) string {
	start := strings.IndexByte(word, '=') + 1
	options := slices.Concat(f.collector.options, f.mark.options, f.young.options, f.barrier.options, f.defrag.options, f.sizer.options, f.engine.options)
	if option, ok := options.Find(strings.ToLower(word[start:])); ok {
		return word[:start] + option.Name
	}
	return word
}

func (f *collectorFlags) selection() catalogue.Selection {
	chosen := catalogue.Selection{
		Collector: f.collector.value, Mark: f.mark.value, Young: f.young.value, Barrier: f.barrier.value, Defrag: f.defrag.value, Sizer: f.sizer.value,
	}
	if f.heap != 0 {
		return chosen.InFixedHeap()
	}
	return chosen
}

// dropPresetSizer is for a command that fixes the heap's size itself.
func (f *collectorFlags) dropPresetSizer() { f.sizer.value = f.selection().InFixedHeap().Sizer }

// checkPlugIn refuses the default collector's settings beside another collector.
func (f *collectorFlags) checkPlugIn() error {
	var given []string
	for _, name := range []string{"mark", "young", "barrier", "defrag", "workers", "nursery", "pause-target"} {
		if f.flags.Changed(name) {
			given = append(given, "--"+name)
		}
	}
	if given == nil || f.offered.Plans.Get(f.collector.value) == nil {
		return nil
	}
	return fmt.Errorf("--collector %s does not take %s, which only the default collector and its presets do", f.collector.value, anyOf(given))
}

// config is for one heap, as a barrier or a sizer may have state.
func (f *collectorFlags) config() (host.Config, error) {
	if err := f.checkPlugIn(); err != nil {
		return host.Config{}, err
	}
	heap, err := f.offered.Config(f.selection())
	if err != nil {
		return host.Config{}, err
	} else if heap.Collector == nil {
		heap.Nursery, heap.Workers = uint64(f.nursery), f.workers
	}
	if f.flags.Changed("pause-target") {
		heap.PauseTarget = f.pauseTarget
	}
	heap.MaxHeap, heap.ShadowStack, heap.Lease, heap.Verify, heap.Stress = uint64(f.maxHeap), uint64(f.shadowStack), f.lease, f.verify, f.stress
	heap.FixedHeap = uint64(f.heap)
	heap.ReadBarrier = true // until the guest has been read
	switch {
	case f.collector.value == "nogc" && (f.mark.value != "" || heap.Young != gc.YoungNone):
		return host.Config{}, errors.New("--collector nogc and a choice of --mark or --young contradict each other")
	case f.collector.value == "nogc" && heap.Defrag != gc.DefragAuto && heap.Defrag != gc.DefragNone:
		return host.Config{}, errors.New("--collector nogc and a choice of --defrag contradict each other")
	case f.heap != 0 && (f.maxHeap != 0 || heap.Sizer != nil):
		return host.Config{}, errors.New("--heap fixes the heap's size, and so contradicts --max-heap and --sizer")
	case f.flags.Changed("workers") && (f.workers < 1 || f.workers > 64):
		return host.Config{}, errors.New("--workers must be from 1 to 64")
	case f.pauseTarget <= 0:
		return host.Config{}, errors.New("--pause-target must be more than 0")
	case f.maxStack != 0 && (f.maxStack < 64<<10 || f.maxStack > 1<<30):
		return host.Config{}, errors.New("--max-stack must be from 64KiB to 1GiB")
	case f.maxMemory != 0 && f.maxMemory < 64<<10:
		return host.Config{}, errors.New("--max-memory must be at least 64KiB")
	}
	config := host.Config{
		Heap: heap, MaxMemory: uint64(f.maxMemory), MaxStack: uint64(f.maxStack),
		NoInline: f.noInline, NoCards: f.noCards, CheckAccess: f.verify, CountAccess: f.countAccess,
	}
	if f.engine.value == "wasmtime" {
		config.Engine = wasmtime.Engine()
	}
	return config, heap.Validate()
}
