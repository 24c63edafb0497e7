// Command explore runs small concurrent scenarios on the library's real code under every
// schedule up to a number of preemptions, and under random ones beyond.
//
//	go run ./internal/check/explore
//	go run ./internal/check/explore -run btree -budget 1000000 -random 100000
//	go run ./internal/check/explore -run btree/split -replay s-0.1-17.1
//
// The scenarios are this package's tests with the build tag explore. They compile only
// against the instrumented copy of the library that this command makes.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"

	"github.com/go-tmds/stm/internal/check/overlay"
	"github.com/go-tmds/stm/internal/check/sched"
)

// The command passes its flags on to the tests, which read them from here.
var (
	pattern = flag.String("run", "", "explore only the scenarios that match, as for go test -run")
	replay  = flag.String("replay", "", "run just the schedule with this `seed`; use with -run")
	export  = flag.String("export", "", "run nothing, and write the instrumented module to this empty `directory` outside the checkout")
	bare    = flag.Bool("bare", false, "leave out the containers, which saves compiling them")
	search  sched.Search
)

func init() {
	flag.IntVar(&search.Bound, "bound", 1, "try every schedule with up to this many preemptions")
	flag.IntVar(&search.Budget, "budget", 10_000, "raise a scenario's bound while that adds about this many schedules or fewer")
	flag.IntVar(&search.Random, "random", 1000, "random schedules to try in each scenario")
	flag.Uint64Var(&search.Seed, "seed", 1, "seed of the random schedules")
}

func main() {
	flag.Parse()
	if flag.NArg() != 0 || min(search.Bound, search.Budget, search.Random) < 0 || *replay != "" && *pattern == "" {
		fmt.Fprintln(os.Stderr, "explore: takes no arguments and no negative counts, and -replay needs -run; see -h")
		os.Exit(2)
	}
	if err := explore(); err != nil {
		fmt.Fprintln(os.Stderr, "explore:", err)
		os.Exit(1)
	}
}

func explore() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	o, err := overlay.New()
	if err != nil {
		return err
	}
	if err := o.Instrument(); err != nil {
		return err
	}
	if *export != "" {
		return o.Export(*export)
	}
	tests := ""
	if *pattern != "" {
		tests = "TestSchedules/" + *pattern
	}
	tags := "-tags=explore"
	if *bare {
		tags += ",bare"
	}
	args := []string{tags, "-timeout=0", "-v", "-run=" + tests, "./internal/check/explore", "-args"}
	return o.Test(ctx, os.Stdout, append(args, os.Args[1:]...)...)
}
