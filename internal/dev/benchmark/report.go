package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/wasmgc/wasmgc/internal/units"
)

// spread returns the median of n values, and half their range as a share of that.
func spread(n int, value func(i int) float64) (median, share float64) {
	values := make([]float64, n)
	for i := range values {
		values[i] = value(i)
	}
	slices.Sort(values)
	median = (values[(n-1)/2] + values[n/2]) / 2
	return median, (values[n-1] - values[0]) / 2 / median
}

// against returns the median, over the rounds, of the ratio of e's time to that of another contender on the same guest, or 0.
func (e *entry) against(contender string, entries []*entry) float64 {
	i := slices.IndexFunc(entries, func(other *entry) bool { return other.guest == e.guest && other.contender == contender })
	if i < 0 {
		return 0
	}
	median, _ := spread(len(e.samples), func(round int) float64 {
		return float64(e.samples[round].wall) / float64(entries[i].samples[round].wall)
	})
	return median
}

var measures = []string{native, parallelGC, wasip1}

func report(w io.Writer, entries []*entry) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "guest\trun as\twall\tCPU\tresident\tstall\tlongest pause\tleast of 10ms\t/ native\t/ ParallelGC\t/ wasip1")
	for _, e := range entries {
		e.writeRow(table, entries)
	}
	fmt.Fprintln(table, "\nMedians, and half the range. The geometric mean of each ratio of times, and the worst:")
	fmt.Fprintln(table, "group\trun as\t/ native\t/ ParallelGC\t/ wasip1")
	for i, first := range entries {
		alike := func(e *entry) bool { return e.group == first.group && e.contender == first.contender }
		if first.contender == native || slices.IndexFunc(entries, alike) < i {
			continue
		}
		fmt.Fprintf(table, "%s\t%s", first.group, first.contender)
		for _, measure := range measures {
			var ratios []float64
			for _, e := range entries {
				if ratio := e.against(measure, entries); alike(e) && ratio > 0 {
					ratios = append(ratios, ratio)
				}
			}
			if fmt.Fprint(table, "\t"); len(ratios) > 0 {
				fmt.Fprintf(table, "%.2f; %.2f", geometricMean(ratios), slices.Max(ratios))
			}
		}
		fmt.Fprintln(table)
	}
	return table.Flush()
}

func (e *entry) writeRow(table io.Writer, entries []*entry) {
	cell := func(value func(sample) float64, format func(float64) string) {
		fmt.Fprint(table, "\t")
		if median, share := spread(len(e.samples), func(i int) float64 { return value(e.samples[i]) }); median > 0 {
			if fmt.Fprint(table, format(median)); len(e.samples) > 1 {
				fmt.Fprintf(table, " ±%.0f%%", 100*share)
			}
		}
	}
	asTime := func(v float64) string { return units.Time(time.Duration(v)) }
	fmt.Fprintf(table, "%s\t%s", e.guest, e.contender)
	cell(func(s sample) float64 { return float64(s.wall) }, asTime)
	cell(func(s sample) float64 { return float64(s.cpu) }, asTime)
	cell(func(s sample) float64 { return float64(s.resident) }, func(v float64) string { return units.Bytes(uint64(v)) })
	cell(func(s sample) float64 { return float64(s.stall) }, asTime)
	cell(func(s sample) float64 { return float64(s.pause) }, asTime)
	cell(func(s sample) float64 { return s.share }, func(v float64) string { return fmt.Sprintf("%.0f%%", 100*v) })
	for _, measure := range measures {
		if fmt.Fprint(table, "\t"); e.against(measure, entries) > 0 {
			fmt.Fprintf(table, "%.2f", e.against(measure, entries))
		}
	}
	fmt.Fprintln(table)
}

func geometricMean(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}
