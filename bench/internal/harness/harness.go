// Package harness measures subjects side by side.
//
// A [Preset] supplies rows. A [Row] is one workload and the subjects that run
// it. The harness builds each [Subject] once a row and, at each goroutine
// count, warms them all up and then runs them in turn, repetition after
// repetition, so that drift in the machine reaches all of them alike. Every run
// is followed by the subject's own check. The headline figure is a ratio: the
// first subject's throughput over another's in the same repetition.
package harness

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"
)

// A Preset is a named list of rows, chosen on the command line.
type Preset struct {
	Name    string
	Summary string // one line for the usage message
	// Duration, if set, is the default length of one run.
	Duration time.Duration
	// Rows must be cheap and return the same rows every time: building
	// belongs in Subject.New, which is not called for rows filtered out.
	Rows func() []Row
}

var presets = map[string]Preset{}

// Register makes p available to the command. Call it from an init function.
func Register(p Preset) {
	if _, dup := presets[p.Name]; dup {
		panic(fmt.Sprintf("harness: preset %q registered twice", p.Name))
	}
	presets[p.Name] = p
}

// Lookup returns the preset registered under name.
func Lookup(name string) (Preset, bool) {
	p, ok := presets[name]
	return p, ok
}

// Presets returns the registered presets in order of name.
func Presets() []Preset {
	var all []Preset
	for _, name := range slices.Sorted(maps.Keys(presets)) {
		all = append(all, presets[name])
	}
	return all
}

// A Row is one workload and the subjects compared on it.
type Row struct {
	// Name is a path without spaces, such as "hashmap/keys=2^17/loads=90".
	// Rows that share its first element share a chart.
	Name string
	// Goroutines lists the counts to run at. A row of costs has none.
	Goroutines []int
	// Subjects[0] is the one under study: every ratio has it on top.
	Subjects []Subject
	Targets  []Target
	// Latency adds a run of each Loop in which every operation is timed.
	Latency bool
	// Busy keeps every P busy with other work during each run.
	Busy bool
	// Unit, if set, makes this a row of costs: its subjects have a Cost, in
	// this unit, and less is better.
	Unit string
	// Note is printed with the results: a caveat, or a published claim.
	Note string
}

// A Subject is one implementation of a row's workload.
type Subject struct {
	Name string // without spaces
	// New builds and fills the structure, off the clock. The instance serves
	// every run of the row, at every goroutine count.
	New func(seed uint64) Instance
	// Cost takes the place of New in a row of costs.
	Cost func() (float64, error)
	// Timing takes the place of Cost where the figure varies from run to run.
	// It is given the length of a run, and is repeated in turn with the other
	// subjects. The cost is the median.
	Timing func(time.Duration) (float64, error)
	// Clock, if set, is the TMDS_CLOCK to run under. The library chooses its
	// clock once a process, so the subject lives in a child process. It still
	// takes its turn among the others.
	Clock string
	// Variant, if set, is the build of this program to run in. The subject then
	// lives in a child process too.
	Variant *Variant
}

// A Variant is this program built from edited sources.
type Variant struct {
	Name string
	// Build writes the executable. It is called once, before anything is measured.
	Build func(ctx context.Context, executable string) error
}

// An Instance is a subject ready to run. It has either a Loop or a Job.
type Instance struct {
	// Loop runs on each of the goroutines for a fixed time:
	//
	//	for w.Next() { /* one operation */ }
	Loop func(w *Worker)
	// Job does a fixed amount of work on goroutines that it starts itself,
	// and returns how many operations that was. A sequential baseline ignores
	// its argument.
	Job func(goroutines int) (ops int)
	// Background, if set, runs beside Loop on one more goroutine until
	// w.Stopped. What it does is not counted.
	Background func(w *Worker)
	// Reset, if set, runs off the clock before every run.
	Reset func()
	// Check runs off the clock after every run. An error fails the command.
	Check func() error
	// Aborts, if set, returns a running total of aborted attempts, for a
	// subject whose transactions are not the library's.
	Aborts func() uint64
	// BytesPerEntry is the size of the filled structure, if known.
	BytesPerEntry float64
}

// A Target is what a row's first subject should reach: in throughput, at
// least these multiples of a peer's; in a row of costs, at most these values,
// or with a Peer at most these multiples of its cost.
type Target struct {
	Peer       string `json:"peer,omitempty"`
	Goroutines int    `json:"goroutines,omitempty"`
	// PeerGoroutines, if set, takes the peer's figure from another count. A
	// subject can so be held against itself.
	PeerGoroutines int `json:"peerGoroutines,omitempty"`
	// The first is what is expected, and the second what is aimed for. A target
	// that is a multiple leaves out either by leaving it zero.
	Floor float64 `json:"floor"`
	Goal  float64 `json:"goal"`
	// Mean, if set, names a group: the target applies to the geometric mean
	// of the rows that carry the same Target.
	Mean string `json:"mean,omitempty"`
}
