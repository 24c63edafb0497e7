// Command soak runs every container under a mixed load for a set time, and checks
// that invariants hold, that every goroutine makes progress, that the heap stays
// flat and that no goroutine leaks.
//
//	go run ./internal/check/soak -duration 20m
//
// The time is shared among twelve phases: each clock, with GOMAXPROCS 1, 2 and 16,
// with few goroutines and with many. A phase overruns its share until every goroutine
// has shown that it is alive, which in a crowd can take seconds.
//
// It prints a line for each phase, and then the longest that any goroutine went without
// progress. At the first failure it prints the cause, with every stack if that is a
// hang, and exits with status 1.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"time"

	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/tmds"
)

func main() { os.Exit(run(os.Args[1:], roles, os.Stdout, os.Stderr)) }

const maxGoroutines = 100_000 // keeps every key within 32 bits

// A config is what all phases have in common.
type config struct {
	roles      []role
	duration   time.Duration
	goroutines int
	stall      time.Duration
	seed       uint64
}

// run is the whole command, and returns its exit status.
func run(args []string, roles []role, stdout, stderr io.Writer) int {
	c := config{roles: roles}
	flags := flag.NewFlagSet("soak", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.DurationVar(&c.duration, "duration", time.Minute, "time to share among the phases")
	flags.IntVar(&c.goroutines, "goroutines", 1000, "goroutines in the crowded phases")
	flags.DurationVar(&c.stall, "stall", time.Minute, "time without progress, in any one goroutine, that counts as a hang")
	flags.Uint64Var(&c.seed, "seed", 1, "seed of the goroutines' choices")
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		return 0
	case err != nil:
		return 2
	case flags.NArg() > 0:
		fmt.Fprintf(stderr, "soak: unexpected argument %q; -h lists the flags\n", flags.Arg(0))
		return 2
	case c.duration <= 0 || c.stall <= 0:
		fmt.Fprintln(stderr, "soak: -duration and -stall must be positive, such as 30s")
		return 2
	case c.goroutines < len(roles) || c.goroutines > maxGoroutines:
		fmt.Fprintf(stderr, "soak: -goroutines must be from %d, one for each role, to %d\n", len(roles), maxGoroutines)
		return 2
	}
	if err := c.soak(stdout); err != nil {
		fmt.Fprintln(stderr, "soak: FAIL:", err)
		return 1
	}
	fmt.Fprintln(stdout, "ok")
	return 0
}

func (c config) soak(out io.Writer) error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	defer clock.Select(os.Getenv("TMDS_CLOCK"))

	clocks := []string{"tsc", "counter"}
	if clock.Select("tsc"); tmds.ReadStats().Clock != "tsc" {
		fmt.Fprintln(out, "only the counter is soaked:", tmds.ReadStats().ClockReason)
		clocks = clocks[1:]
	}
	var phases []phase
	for _, name := range clocks {
		// The largest comes first, so that what the runtime keeps of it is in the first heap sample.
		for _, procs := range []int{16, 2, 1} {
			for _, goroutines := range []int{c.goroutines, len(c.roles)} {
				phases = append(phases, phase{c, name, procs, goroutines})
			}
		}
	}

	fmt.Fprintln(out, heading)
	var between heapWatch
	var worst *report
	for _, p := range phases {
		report, err := p.run(c.duration / time.Duration(len(phases)))
		if err == nil {
			err = between.sample(c.goroutines)
		}
		if err != nil {
			return fmt.Errorf("clock %s, GOMAXPROCS %d, %d goroutines: %w", p.clock, p.procs, p.workers, err)
		}
		if fmt.Fprintln(out, report); worst == nil || report.longestStall > worst.longestStall {
			worst = report
		}
	}
	fmt.Fprintf(out, "longest gap without progress: %v (%s; clock %s, GOMAXPROCS %d, %d goroutines)\n",
		worst.longestStall.Round(time.Millisecond), worst.stalled, worst.clock, worst.procs, worst.workers)
	return nil
}
