// Command plant shows that the checks can fail. It puts mistakes into a copy of the library,
// turns on one at a time, explores the scenario that should notice, and prints whether it did.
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
	"os/exec"
	"os/signal"
	"path/filepath"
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
	if err := plantAll(chosen, *verbose); err != nil {
		fmt.Fprintln(os.Stderr, "plant:", err)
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

// plantAll fails unless every mistake is caught.
func plantAll(chosen []mistake, verbose bool) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	dir, err := os.MkdirTemp("", "tmds-plant")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	explorer := filepath.Join(dir, "explore.exe")
	o, err := planted(chosen)
	if err != nil {
		return err
	}
	if err := o.Test(ctx, os.Stderr, "-tags=explore", "-c", "-o", explorer, "./internal/check/explore"); err != nil {
		return fmt.Errorf("compiling: %w", err)
	}

	caught, sound := 0, make(map[string]bool)
	for _, m := range chosen {
		// A failure says nothing about a mistake unless the scenario passes without it.
		if !sound[m.scenario] {
			if output, err := explore(ctx, explorer, "", m.scenario); err != nil {
				return fmt.Errorf("%s fails with no mistake planted: %w\n%s", m.scenario, err, output)
			}
			sound[m.scenario] = true
		}
		output, err := explore(ctx, explorer, m.name, m.scenario)
		verdict, ok := judge(output, err)
		if fmt.Printf("%-34s %s\n", m.name, verdict); verbose || !ok {
			fmt.Print(output)
		}
		if ok {
			caught++
		}
	}
	if fmt.Printf("%d of %d caught\n", caught, len(chosen)); caught != len(chosen) {
		return errors.New("a check has missed its mistake")
	}
	return nil
}

// planted returns the instrumented library with these mistakes in it.
func planted(chosen []mistake) (*overlay.Overlay, error) {
	o, err := overlay.New()
	if err != nil {
		return nil, err
	}
	var edits []overlay.Mistake
	for _, m := range chosen {
		edits = append(edits, overlay.Mistake{Name: m.name, File: m.file, From: m.from, To: m.to})
	}
	if err := o.Plant(edits); err != nil {
		return nil, fmt.Errorf("%w; update it in internal/check/plant/mistakes.go", err)
	}
	return o, o.Instrument()
}

// explore runs a scenario with the named mistake in force, or none.
func explore(ctx context.Context, explorer, mistake, scenario string) (string, error) {
	exactly := "^TestSchedules$/^" + strings.ReplaceAll(scenario, "/", "$/^") + "$"
	args := []string{"-test.timeout=10m", "-test.run=" + exactly}
	if mistake != "" {
		// Any change to the code changes the random schedules, so draw enough that luck plays no part.
		args = append(args, "-planted="+mistake, "-random=30000")
	}
	output, err := exec.CommandContext(ctx, explorer, args...).CombinedOutput()
	return string(output), err
}

// caughtBy matches a failing schedule or a shared word. Any other failure, such as a landmark
// that the mistake put out of reach, has not shown a wrong outcome.
var caughtBy = regexp.MustCompile(`(?s)--- FAIL: TestSchedules/(\S+).*?\.go:\d+: ([^\n]*?):?\n.*(-replay s|written at)`)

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
