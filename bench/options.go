package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/report"
)

const (
	defaultPreset   = "quick"
	defaultDuration = 200 * time.Millisecond
	maxGoroutines   = 10_000
)

// options is the command line, checked.
type options struct {
	harness.Config
	rows    []harness.Row      // what to measure
	targets []report.RowTarget // of all the preset's rows

	run, peers, goroutines string
	latency, list, busy    bool
	clock, against         string
	cpuProfile, memProfile string

	format, plot, save, load string
}

func (o *options) measureFlags() *flag.FlagSet {
	fs := flag.NewFlagSet("", flag.ContinueOnError)
	fs.StringVar(&o.run, "run", "", "measure only the rows whose names match `regexp`, or contain it as plain text")
	fs.StringVar(&o.peers, "peers", "", "measure only the peers that match `regexp`; \"none\" matches none")
	fs.BoolVar(&o.list, "list", false, "list the rows and exit")
	fs.StringVar(&o.goroutines, "goroutines", "", "`list` of goroutine counts, such as 1,2,64, in place of each row's own")
	fs.DurationVar(&o.Duration, "duration", 0, "length of one run (default 200ms, or less in some presets)")
	fs.IntVar(&o.Reps, "reps", 5, "`runs` of each implementation, after a warm-up")
	fs.Uint64Var(&o.Seed, "seed", 1, "seed for the keys and operations")
	fs.StringVar(&o.clock, "clock", "", "the `clock` that orders tmds's transactions: auto, tsc (the CPU's) or counter (default $"+harness.ClockEnv+")")
	fs.StringVar(&o.against, "against", "", "with count: also count another `version` of tmds, a commit or the directory of a checkout")
	fs.BoolVar(&o.latency, "latency", false, "also report the median, 99th percentile and worst time of an operation (default: contention rows and your own workloads)")
	fs.BoolVar(&o.busy, "busy", false, "keep every processor busy with other work, as on a loaded server; leaves out the targets for an idle one")
	fs.StringVar(&o.cpuProfile, "cpuprofile", "", "write a CPU profile of tmds's runs to `file`")
	fs.StringVar(&o.memProfile, "memprofile", "", "write a heap profile to `file`, with the last row alive; implies -peers none")
	return fs
}

func (o *options) outputFlags() *flag.FlagSet {
	fs := flag.NewFlagSet("", flag.ContinueOnError)
	fs.StringVar(&o.format, "format", "table", "`format` of the output: table, markdown, csv, json or benchstat")
	fs.StringVar(&o.plot, "plot", "", "write SVG charts into `dir`")
	fs.StringVar(&o.save, "save", "", "also write the results to `file` as JSON")
	fs.StringVar(&o.load, "load", "", "measure nothing: print or plot the results saved in `file`; -run selects among them")
	return fs
}

// parse reads the command line. On -h it writes the usage to help and returns
// flag.ErrHelp.
func parse(args []string, help io.Writer) (*options, error) {
	var (
		o                      options
		own                    custom
		measure, shape, output = o.measureFlags(), own.flags(), o.outputFlags()
		all                    = flag.NewFlagSet("", flag.ContinueOnError)
	)
	all.SetOutput(io.Discard)
	for _, fs := range []*flag.FlagSet{measure, shape, output} {
		fs.VisitAll(func(f *flag.Flag) { all.Var(f.Value, f.Name, f.Usage) })
	}
	var words []string // flags may come on either side of the preset
	for {
		if err := all.Parse(args); err != nil {
			if errors.Is(err, flag.ErrHelp) {
				usage(help, measure, shape, output)
			}
			return nil, err
		}
		if all.NArg() == 0 {
			break
		}
		words, args = append(words, all.Arg(0)), all.Args()[1:]
	}
	given := func(fs *flag.FlagSet) (names []string) {
		all.Visit(func(f *flag.Flag) {
			if fs.Lookup(f.Name) != nil {
				names = append(names, f.Name)
			}
		})
		return names
	}
	measuring, shaping := given(measure), given(shape)

	if err := cmp.Or(
		oneOf("format", o.format, slices.Sorted(maps.Keys(report.Formats))...),
		oneOf("clock", cmp.Or(o.clock, "auto"), "auto", "tsc", "counter"),
		within("reps", o.Reps, 1, 10_000),
	); err != nil {
		return nil, err
	}
	if slices.Contains(measuring, "duration") && o.Duration <= 0 {
		return nil, fmt.Errorf("-duration %v: want a positive time, such as 200ms", o.Duration)
	}
	if o.load != "" {
		if len(words)+len(shaping) > 0 || slices.ContainsFunc(measuring, func(name string) bool { return name != "run" }) {
			return nil, errors.New("-load measures nothing: it goes only with -run, -format, -plot and -save")
		}
		return &o, nil
	}

	var rows []harness.Row
	switch {
	case len(words) > 1:
		return nil, fmt.Errorf("want one preset, not %s", strings.Join(words, " and "))
	case len(words) == 1 && len(shaping) > 0:
		return nil, fmt.Errorf("-%s describes a workload of your own: drop %q, or pick among its rows with -run", shaping[0], words[0])
	case o.against != "" && !slices.Contains(words, countPreset):
		return nil, errors.New("-against goes only with the preset " + countPreset)
	case o.against != "":
		rows = countRows(o.against)
	case len(shaping) > 0:
		var err error
		if rows, err = own.rows(shaping); err != nil {
			return nil, err
		}
	default:
		preset, err := findPreset(append(words, defaultPreset)[0])
		if err != nil {
			return nil, err
		}
		rows, o.Duration = preset.Rows(), cmp.Or(o.Duration, preset.Duration)
	}
	o.Duration = cmp.Or(o.Duration, defaultDuration)
	if o.memProfile != "" { // a heap profile cannot tell subjects apart
		o.peers = cmp.Or(o.peers, "none")
	}
	return &o, o.choose(rows, slices.Contains(measuring, "latency"))
}

func findPreset(name string) (harness.Preset, error) {
	preset, ok := harness.Lookup(name)
	if ok {
		return preset, nil
	}
	var names []string
	for _, p := range harness.Presets() {
		names = append(names, p.Name)
	}
	return preset, fmt.Errorf("no preset is called %q: want one of %s", name, strings.Join(names, ", "))
}

// choose narrows and adjusts rows as the flags ask.
func (o *options) choose(rows []harness.Row, overrideLatency bool) error {
	wantRow, rowErr := matcher("run", o.run)
	wantPeer, peerErr := matcher("peers", o.peers)
	goroutines, listErr := goroutineList(o.goroutines)
	if err := cmp.Or(rowErr, peerErr, listErr); err != nil {
		return err
	}
	for _, row := range rows {
		if o.busy && !row.Busy {
			row.Busy, row.Targets = true, nil
		}
		for _, t := range row.Targets {
			o.targets = append(o.targets, report.RowTarget{Row: row.Name, Target: t})
		}
		if !wantRow(row.Name) {
			continue
		}
		if goroutines != nil && row.Unit == "" {
			row.Goroutines = goroutines
		}
		if overrideLatency {
			row.Latency = o.latency
		}
		o.rows = append(o.rows, keepPeers(row, wantPeer))
	}
	if len(o.rows) == 0 {
		return fmt.Errorf("-run %q matches no row: -list shows them", o.run)
	}
	return nil
}

// matcher also takes pattern as plain text, so that a name like "keys=2^17"
// can be pasted as it stands.
func matcher(name, pattern string) (func(string) bool, error) {
	re, err := regexp.Compile(pattern)
	if err != nil {
		return nil, fmt.Errorf("-%s: %w", name, err)
	}
	return func(s string) bool { return re.MatchString(s) || strings.Contains(s, pattern) }, nil
}

func goroutineList(list string) (counts []int, _ error) {
	if list == "" {
		return nil, nil
	}
	for field := range strings.SplitSeq(list, ",") {
		n, err := strconv.Atoi(strings.TrimSpace(field))
		if err != nil || n < 1 || n > maxGoroutines {
			return nil, fmt.Errorf("-goroutines %q: want counts from 1 to %d, such as 1,2,64", list, maxGoroutines)
		}
		if !slices.Contains(counts, n) {
			counts = append(counts, n)
		}
	}
	return counts, nil
}

func within(name string, got, lo, hi int) error {
	if got < lo || got > hi {
		return fmt.Errorf("-%s %d: want %d to %d", name, got, lo, hi)
	}
	return nil
}

func oneOf[T comparable](name string, got T, choices ...T) error {
	if slices.Contains(choices, got) {
		return nil
	}
	words := make([]string, len(choices))
	for i, c := range choices {
		words[i] = fmt.Sprint(c)
	}
	return fmt.Errorf("-%s %q: want one of %s", name, fmt.Sprint(got), strings.Join(words, ", "))
}

func usage(w io.Writer, measure, shape, output *flag.FlagSet) {
	fmt.Fprint(w, `Usage: go run ./bench [preset] [flags]

Compares the tmds containers, on this machine, with their peers: what you would
use instead, such as sync.Map, xsync, a channel, go-memdb or a map under a mutex.
A preset is a list of rows. A row is one workload, which they run in turns.

	go run ./bench
	go run ./bench targets -run btree/keys=2^14/loads -goroutines 2
	go run ./bench -structures hashmap,btree -updates 50 -dist zipf -goroutines 1,8

A row's name gives its workload: keys=2^14/loads=80 is 16,384 possible keys, with
80% of operations loads and the rest stores and deletes.

Each run ends with a check of what the containers hold. The exit status is 1 if
one fails, 2 for a bad command line and 130 after Ctrl-C, which prints what was
measured. Being slower than expected is only reported.

Presets (default `+defaultPreset+`):
`)
	for _, p := range harness.Presets() {
		fmt.Fprintf(w, "  %-10s %s\n", p.Name, p.Summary)
	}
	section := func(title string, fs *flag.FlagSet) {
		fmt.Fprintf(w, "\n%s:\n", title)
		fs.SetOutput(w)
		fs.PrintDefaults()
	}
	section("Measuring", measure)
	section("A workload of your own, in place of a preset", shape)
	section("Output", output)
}
