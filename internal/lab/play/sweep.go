package play

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/wasmgc/wasmgc/host"
	"github.com/wasmgc/wasmgc/internal/lab/catalogue"
	"github.com/wasmgc/wasmgc/internal/lab/compare"
	"github.com/wasmgc/wasmgc/internal/lab/trial"
	"github.com/wasmgc/wasmgc/internal/units"
)

// The answer to a sweep is a line of JSON before each run, and one with the plots. Hanging up
// would lose those, so the page stops a sweep by the name that the first line gives it.

const (
	maxSweepConfigs, maxSweepHeaps, maxSweepRepeat = 32, 8, 10
	// sweepTime is how many times the limit of one run a whole sweep may take.
	sweepTime = 20
	// A run times out at patience times the slowest in a heap that may grow, but not before leastPatience.
	patience, leastPatience = 4, 5 * time.Second
)

type sweepRequest struct {
	program
	Args, Heaps string
	Repeat      int
	Configs     []struct {
		Name string
		settings
	}
}

// A sweepUpdate's Text says what is being done or, once it has Ended, what there is to say of the result.
type sweepUpdate struct {
	Name    string           `json:"name,omitempty"`
	Text    string           `json:"text"`
	Done    int              `json:"done"`
	Total   int              `json:"total"`
	Faults  []fault          `json:"faults,omitempty"`
	Figures []compare.Figure `json:"figures,omitempty"`
	Ended   bool             `json:"ended,omitempty"`
	Failed  bool             `json:"failed,omitempty"`
}

// A sweeper runs sweeps, and has the function that stops each.
type sweeper struct {
	*server
	stops sync.Map
}

var errStopped = errors.New("stopped")

func (s *sweeper) stop(w http.ResponseWriter, r *http.Request) {
	if stop, ok := s.stops.Load(r.PathValue("name")); ok {
		stop.(context.CancelCauseFunc)(errStopped)
	}
	w.WriteHeader(http.StatusNoContent)
}

func (s *sweeper) sweep(ctx context.Context, w http.ResponseWriter, request sweepRequest) {
	plan, err := s.plan(request)
	if err != nil {
		refuseSettings(w, err)
		return
	} else if !s.accepts(w, request.program) {
		return
	}
	limit, name := sweepTime*s.limits.Time, rand.Text()
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("stopped at the limit of %v", limit))
	defer cancel()
	ctx, stop := context.WithCancelCause(ctx)
	s.stops.Store(name, stop)
	defer s.stops.Delete(name)
	send := s.stream(w, cancel)
	send(sweepUpdate{Name: name, Text: "Compiling…"})
	binary, faults := s.build(ctx, request.program)
	if ctx.Err() != nil {
		send(conclude(nil, context.Cause(ctx), nil))
		return
	} else if faults != nil {
		send(sweepUpdate{Faults: faults, Text: "The program does not compile; its errors are under the editor.", Ended: true, Failed: true})
		return
	}
	plan.Guests = []trial.Guest{{Binary: binary, Args: append([]string{"prog"}, strings.Fields(request.Args)...), HasStart: hasStart(binary)}}
	plan.Progress = func(p compare.Progress) {
		text := capitalised(p.Doing) + "…"
		if p.Done > 0 {
			text = fmt.Sprintf("Run %d of %d, about %v left: %s", p.Done+1, p.Total, p.Left.Truncate(time.Second)+time.Second, p.Doing)
		}
		send(sweepUpdate{Text: text, Done: p.Done, Total: p.Total})
	}
	notes := rehearse(ctx, &plan)
	if len(plan.Configs) == 0 {
		send(conclude(nil, errors.New("none of these collectors takes the program"), notes))
		return
	}
	report, err := compare.Run(ctx, plan)
	if report != nil {
		notes = append(notes, fmt.Sprintf("Each run was allowed %v; a heap that took longer counts as too small.", plan.Timeout))
	}
	send(conclude(report, err, notes))
}

// plan lacks only the guest. The sweep sizes each heap, so a card's own size and sizer are left out.
func (s *server) plan(request sweepRequest) (plan compare.Plan, err error) {
	if n := len(request.Configs); n < 1 || n > maxSweepConfigs {
		return plan, fmt.Errorf("choose from 1 to %d collectors", maxSweepConfigs)
	} else if request.Repeat < 1 || request.Repeat > maxSweepRepeat {
		return plan, fmt.Errorf("choose from 1 to %d runs of each", maxSweepRepeat)
	}
	plan = compare.Plan{Conditions: trial.Conditions{Timeout: s.limits.Time}, Repeat: request.Repeat, Window: 10 * time.Millisecond, HeapOverTime: true}
	for _, c := range request.Configs {
		c.Heap, c.Sizer = 0, catalogue.Default
		plan.Configs = append(plan.Configs, trial.Config{Name: c.Name, KeepsState: s.offered.MayKeepState(c.Selection), Host: func() (host.Config, error) {
			heap, err := s.heapConfig(c.settings)
			heap.MaxHeap = 0
			return host.Config{Heap: heap, MaxMemory: s.maxMemory()}, err
		}})
	}
	if plan.Heaps, err = s.parseHeaps(request.Heaps); err != nil {
		return plan, err
	}
	return plan, plan.Check()
}

var (
	heapPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+) ?(x|×|k|kib|m|mib)$`)
	heapUnits   = map[byte]float64{'k': 1 << 10, 'm': 1 << 20}
)

func (s *server) parseHeaps(list string) (heaps []compare.Heap, err error) {
	for word := range strings.SplitSeq(strings.Trim(list, ", "), ",") {
		word = strings.TrimSpace(word)
		parts := heapPattern.FindStringSubmatch(strings.ToLower(word))
		if parts == nil {
			return nil, fmt.Errorf("%.40q is no heap; give multiples such as 1.5x or sizes such as 8MiB, with commas between them", word)
		}
		number, _ := strconv.ParseFloat(parts[1], 64) // one that is out of range is refused below
		heap := compare.Heap{Multiple: number}
		if unit := heapUnits[parts[2][0]]; number*unit > float64(s.limits.Heap) {
			return nil, fmt.Errorf("the playground's limit for a heap is %s", units.Bytes(s.limits.Heap))
		} else if unit != 0 {
			heap = compare.Heap{Bytes: max(uint64(number*unit), 1)}
		}
		if err := heap.Check(); err != nil {
			return nil, err
		} else if !slices.Contains(heaps, heap) {
			heaps = append(heaps, heap)
		}
		if len(heaps) > maxSweepHeaps {
			return nil, fmt.Errorf("give at most %d heaps", maxSweepHeaps)
		}
	}
	return heaps, nil
}

// rehearse runs each collector once, in a heap that may grow. It takes out those that refuse the guest, and says why.
// A heap that is nearly too small is very slow, and the search tries many, so it also cuts the time that a run may take.
func rehearse(ctx context.Context, plan *compare.Plan) (notes []string) {
	bench := trial.NewBench(ctx, plan.Conditions)
	defer bench.Close(ctx)
	var slowest time.Duration
	plan.Configs = slices.DeleteFunc(plan.Configs, func(c trial.Config) bool {
		plan.Progress(compare.Progress{Doing: "trying " + c.Name})
		runner, err := bench.Prepare(ctx, plan.Guests[0], c)
		if err != nil && ctx.Err() == nil {
			notes = append(notes, fmt.Sprintf("%s is left out: %v", c.Name, err))
			return true
		} else if err == nil {
			began := time.Now()
			_, _ = runner.Run(ctx, 0) // the sweep will meet any failure again, and report it
			slowest = max(slowest, time.Since(began))
		}
		return false
	})
	plan.Timeout = min(plan.Timeout, max(leastPatience, (patience*slowest).Round(time.Second)))
	return notes
}

// conclude takes what [compare.Run] has returned.
func conclude(report *compare.Report, err error, notes []string) sweepUpdate {
	u := sweepUpdate{Text: "Finished.", Ended: true, Failed: err != nil && !errors.Is(err, errStopped)}
	if err != nil {
		u.Text = capitalised(strings.TrimPrefix(err.Error(), "prog: ")) + "."
	}
	if report != nil {
		if u.Figures, notes = report.Figures(), append(notes, report.Warnings()...); err != nil {
			u.Text += " The plots show what had been measured."
		}
		if err := report.Disagreement(); err != nil {
			notes = append(notes, capitalised(err.Error()))
		}
	}
	u.Text = strings.Join(append([]string{u.Text}, notes...), "\n")
	return u
}

func capitalised(text string) string {
	_, size := utf8.DecodeRuneInString(text)
	return strings.ToUpper(text[:size]) + text[size:]
}
