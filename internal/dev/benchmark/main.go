// Benchmark times the built-in Go guests and the programs in examples/modules as whole processes, beside their
// peers, in one run. Start it from the top of the checkout:
//
//	go run ./internal/dev/benchmark
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A run may write lines that start with these to standard error.
const stallLabel, pauseLabel, shareLabel = "worst stall:", "longest pause:", "least utilisation:"

// A sample is one run. stall, pause and share are 0 unless it reports them.
type sample struct {
	wall, cpu, stall, pause time.Duration
	resident                uint64
	share                   float64
}

// An entry is one guest under one contender.
type entry struct {
	group, guest, contender string
	command                 []string
	samples                 []sample
}

func main() {
	log.SetFlags(0)
	if len(os.Args) >= 3 && peers[os.Args[1]] != nil {
		if err := peers[os.Args[1]](os.Args[2:]); err != nil {
			log.Fatal(err)
		}
		return
	}
	repeat := flag.Int("repeat", 5, "runs of each")
	guests := flag.String("guests", "", "a regular expression for the programs to run, or for their group: built-in or modules")
	contenders := flag.String("contenders", "", "the same for what runs them, beside native Go")
	if flag.Parse(); *repeat < 1 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*repeat, *guests, *contenders); err != nil {
		log.Fatal(err)
	}
}

func run(repeat int, guests, contenders string) error {
	wantedGuest, err := regexp.Compile(guests)
	wantedContender, otherErr := regexp.Compile("^" + native + "$|" + contenders)
	if err := errors.Join(err, otherErr); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "wasmgc-benchmark")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	entries, err := prepare(dir, wantedGuest, wantedContender)
	if err != nil {
		return err
	}
	// Each round runs everything, so that a change in the machine's speed falls on all alike.
	outputs := map[string][]byte{}
	for round := range repeat {
		log.Printf("round %d of %d", round+1, repeat)
		for _, e := range entries {
			output, err := e.measure()
			if err != nil {
				return err
			}
			if outputs[e.guest] == nil {
				outputs[e.guest] = output
			} else if !bytes.Equal(output, outputs[e.guest]) {
				return fmt.Errorf("%s on %s printed\n%sand not\n%s", e.guest, e.contender, output, outputs[e.guest])
			}
		}
	}
	return report(os.Stdout, entries)
}

func (e *entry) measure() (output []byte, err error) {
	var stderr strings.Builder
	cmd := exec.Command(e.command[0], e.command[1:]...)
	cmd.Stderr = &stderr
	start := time.Now()
	if output, err = cmd.Output(); err != nil {
		return nil, fmt.Errorf("%s on %s: %w\n%s", e.guest, e.contender, err, &stderr)
	}
	s := sample{wall: time.Since(start), cpu: cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), resident: peakResident(cmd.ProcessState)}
	for line := range strings.Lines(stderr.String()) {
		switch label, value, _ := strings.Cut(strings.TrimSpace(line), ": "); {
		case err != nil:
		case label+":" == stallLabel:
			s.stall, err = time.ParseDuration(value)
		case label+":" == pauseLabel:
			s.pause, err = time.ParseDuration(value)
		case label+":" == shareLabel:
			s.share, err = strconv.ParseFloat(value, 64)
		}
	}
	e.samples = append(e.samples, s)
	return output, err
}
