package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/wasmgc/wasmgc/gc"
	"github.com/wasmgc/wasmgc/host"
)

// collectorFlags are the flags that choose and limit a collector.
type collectorFlags struct {
	collector, mark, barrier choice
	maxHeap, shadowStack     byteSize
	verify, stress, noInline bool
}

var (
	marks    = map[string]gc.Mark{"concurrent": gc.MarkConcurrent, "stw": gc.MarkStopTheWorld}
	presets  = map[string]gc.Mark{"stw": gc.MarkStopTheWorld, "nogc": gc.MarkNever}
	barriers = map[string]gc.Barrier{"dijkstra": gc.Dijkstra(), "none": gc.NoBarrier()}
)

func (f *collectorFlags) register(flags *pflag.FlagSet) {
	f.mark.options = []string{"concurrent", "stw"}
	f.barrier.options = []string{"dijkstra", "none"}
	f.collector.options = []string{"stw", "nogc"}
	flags.Var(&f.mark, "mark", "marking `mode`: concurrent (default), or stw to mark in one pause")
	flags.Var(&f.barrier, "barrier", "write barrier `name`: dijkstra (default), or none, which loses objects")
	flags.Var(&f.collector, "collector", "collector `preset`: stw, or nogc, which never frees")
	flags.Var(&f.maxHeap, "max-heap", "limit the heap to `size`, such as 64MiB, 64m or 1.5GB (default: what fits in 4 GiB)")
	flags.Var(&f.shadowStack, "shadow-stack", "`size` of the shadow stack (default 4MiB)")
	flags.BoolVar(&f.verify, "verify", false, "check every cycle against an independent trace, and poison freed objects")
	flags.BoolVar(&f.stress, "stress", false, "collect as often as is bearable")
	flags.BoolVar(&f.noInline, "no-inline", false, "make every import a real host call (the reference behaviour)")
}

func (f *collectorFlags) config() (host.Config, error) {
	heap := gc.Config{
		Mark: marks[f.mark.value], Barrier: barriers[f.barrier.value],
		MaxHeap: uint64(f.maxHeap), ShadowStack: uint64(f.shadowStack), Verify: f.verify, Stress: f.stress,
	}
	if preset, ok := presets[f.collector.value]; ok {
		if f.mark.value != "" && preset != heap.Mark {
			return host.Config{}, fmt.Errorf("--collector %s and --mark %s contradict each other; give one", f.collector.value, f.mark.value)
		}
		heap.Mark = preset
	}
	return host.Config{Heap: heap, NoInline: f.noInline}, heap.Validate()
}

// A choice is a flag that takes one of a few words. It is empty until set.
type choice struct {
	value   string
	options []string
}

func (c *choice) String() string { return c.value }
func (c *choice) Type() string   { return "choice" }

func (c *choice) Set(value string) error {
	if !slices.Contains(c.options, value) {
		return fmt.Errorf("choose one of: %s", strings.Join(c.options, ", "))
	}
	c.value = value
	return nil
}

// A byteSize is a flag that takes a number and a unit.
type byteSize uint64

var (
	sizePattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+) ?([a-z]*)$`)
	sizeUnits   = map[string]float64{
		"": 1, "b": 1,
		"k": 1 << 10, "ki": 1 << 10, "kib": 1 << 10, "kb": 1e3,
		"m": 1 << 20, "mi": 1 << 20, "mib": 1 << 20, "mb": 1e6,
		"g": 1 << 30, "gi": 1 << 30, "gib": 1 << 30, "gb": 1e9,
	}
)

func (s *byteSize) String() string { return strconv.FormatUint(uint64(*s), 10) }
func (s *byteSize) Type() string   { return "size" }

func (s *byteSize) Set(text string) error {
	parts := sizePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if parts == nil || sizeUnits[parts[2]] == 0 {
		return errors.New("give a size such as 64MiB, 64m or 1.5GB")
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	switch bytes := math.Round(number * sizeUnits[parts[2]]); {
	case err != nil || bytes > 1<<53:
		return errors.New("the size is too large")
	case bytes < 1:
		return errors.New("the size must be more than 0")
	default:
		*s = byteSize(bytes)
	}
	return nil
}

func (s byteSize) rounded() string {
	switch {
	case s >= 1<<30:
		return fmt.Sprintf("%.2f GiB", float64(s)/(1<<30))
	case s >= 1<<20:
		return fmt.Sprintf("%.1f MiB", float64(s)/(1<<20))
	case s >= 1<<10:
		return fmt.Sprintf("%.1f KiB", float64(s)/(1<<10))
	}
	return fmt.Sprintf("%d B", uint64(s))
}
