// Command plant shows that the checks can fail. It puts one mistake at a time into a copy
// of the library, explores the scenarios that should notice, and prints which did.
//
//	go run ./internal/check/plant
//	go run ./internal/check/plant -run snapshot -v
//
// It exits with status 1 if a mistake survives, no longer applies or does not compile.
// It never edits the checkout.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"

	"github.com/go-tmds/stm/internal/check/overlay"
)

func main() {
	pattern := flag.String("run", "", "plant only the mistakes whose names match this `regexp`")
	verbose := flag.Bool("v", false, "print each failure in full")
	flag.Parse()
	chosen, err := choose(*pattern)
	if err == nil && flag.NArg() != 0 {
		err = errors.New("takes no arguments; name mistakes with -run")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "plant:", err)
		os.Exit(2)
	}
	if !plantAll(chosen, *verbose) {
		os.Exit(1)
	}
}

func choose(pattern string) ([]mistake, error) {
	re, err := regexp.Compile(pattern)
	if err != nil {
		return nil, err
	}
	chosen := slices.DeleteFunc(slices.Clone(mistakes), func(m mistake) bool { return !re.MatchString(m.name) })
	if len(chosen) == 0 {
		return nil, fmt.Errorf("no mistake matches %q; their names are in internal/check/plant/mistakes.go", pattern)
	}
	return chosen, nil
}

// plantAll reports whether every mistake was caught.
func plantAll(chosen []mistake, verbose bool) bool {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()

	// A failure says nothing about a mistake unless the scenario passes without it.
	var scenarios []string
	for _, m := range chosen {
		scenarios = append(scenarios, m.scenario)
	}
	if output, err := explore(ctx, nil, scenarios...); err != nil {
		fmt.Printf("%sthe scenarios fail with no mistake planted: %v\n", output, err)
		return false
	}

	caught := 0
	for _, m := range chosen {
		output, err := explore(ctx, &m, m.scenario)
		if ctx.Err() != nil {
			return false
		}
		verdict, ok := judge(output, err)
		if fmt.Printf("%-34s %s\n", m.name, verdict); verbose || !ok {
			fmt.Print(output)
		}
		if ok {
			caught++
		}
	}
	fmt.Printf("%d of %d caught\n", caught, len(chosen))
	return caught == len(chosen)
}

// containers are the groups of scenarios that the build tag bare leaves out.
var containers = []string{"hashmap", "btree", "skiplist", "rbtree", "deque"}

// explore runs scenarios on the library with m in it, unless that is nil.
func explore(ctx context.Context, m *mistake, scenarios ...string) (output string, err error) {
	o, err := overlay.New()
	if err == nil && m != nil {
		err = m.plant(o)
	}
	if err == nil {
		err = o.Instrument()
	}
	if err != nil {
		return "", err
	}
	var patterns []string
	tags := "-tags=explore,bare"
	for _, s := range scenarios {
		if group, _, _ := strings.Cut(s, "/"); slices.Contains(containers, group) {
			tags = "-tags=explore"
		}
		patterns = append(patterns, "^TestSchedules$/^"+strings.ReplaceAll(s, "/", "$/^")+"$")
	}
	// Most of the time goes on compiling the scenarios, which need not be fast to fail.
	var out strings.Builder
	err = o.Test(ctx, &out, tags, "-gcflags=-N -l -dwarf=false", "-run="+strings.Join(patterns, "|"), "./internal/check/explore")
	return out.String(), err
}

// caughtBy matches a scenario's failure. One that comes with no seed, such as a landmark
// that the mistake put out of reach, has not shown a wrong outcome.
var caughtBy = regexp.MustCompile(`(?s)--- FAIL: TestSchedules/(\S+).*?\.go:\d+: ([^\n]*?):?\n.*-replay s`)

// judge says what became of a mistake, and reports whether it was caught.
func judge(output string, err error) (verdict string, caught bool) {
	if err == nil {
		return "SURVIVED", false
	}
	match := caughtBy.FindStringSubmatch(output)
	if match == nil {
		return "NOT TESTED: " + err.Error(), false
	}
	return fmt.Sprintf("caught by %s: %.60s", match[1], match[2]), true
}
