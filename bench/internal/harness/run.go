package harness

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"time"
)

// Config says how to measure.
type Config struct {
	Duration time.Duration // of one run of a Loop
	Reps     int
	Seed     uint64

	// Progress, if set, is told of each step before it starts.
	Progress func(done, total int, what string)
	// CPUProfile, if set, collects the measured runs of each first subject.
	CPUProfile *CPUProfile
	// AfterRow, if set, is called while a row's structures are still alive.
	AfterRow func() error
}

// Run measures rows in order. It stops at the first failed check, or at once
// when ctx ends, and then returns the repetitions completed so far as well as
// the error.
func Run(ctx context.Context, rows []Row, cfg Config) ([]Result, error) {
	s := session{Config: cfg}
	for _, row := range rows {
		for _, sub := range row.Subjects {
			s.total += cfg.costReps(sub) + len(row.Goroutines)*cfg.Reps
		}
	}
	remove, err := s.buildVariants(ctx, rows)
	defer remove()
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		measure := s.throughput
		if row.Unit != "" {
			measure = s.costs
		}
		if err := measure(ctx, row); err != nil {
			return s.results, fmt.Errorf("%s: %w", row.Name, err)
		}
	}
	return s.results, nil
}

type session struct {
	Config
	results     []Result
	done, total int
	executables map[*Variant]string
}

func (s *session) show(what string) {
	if s.Progress != nil {
		s.Progress(s.done, s.total, what)
	}
}

func (s *session) step(format string, args ...any) {
	s.show(fmt.Sprintf(format, args...))
	s.done++
}

// costReps is how often a subject's cost is measured. For a subject that has
// none it is 1, the step that builds it.
func (c Config) costReps(sub Subject) int {
	if sub.Timing != nil {
		return c.Reps
	}
	return 1
}

func (s *session) costs(ctx context.Context, row Row) error {
	costs := make([][]float64, len(row.Subjects))
	for rep := range s.Reps {
		for i, sub := range row.Subjects {
			if rep >= s.costReps(sub) {
				continue
			}
			s.step("%s %s", row.Name, sub.Name)
			measure := sub.Cost
			if sub.Timing != nil {
				measure = func() (float64, error) { return sub.Timing(s.Duration) }
			}
			cost, err := await(ctx, func() (cost float64, err error) {
				during(row.Busy, func() { cost, err = measure() })
				return cost, err
			})
			if err != nil {
				return fmt.Errorf("%s: %w", sub.Name, err)
			}
			costs[i] = append(costs[i], cost)
		}
	}
	res := Result{Row: row.Name, Unit: row.Unit, Note: row.Note}
	for i, sub := range row.Subjects {
		res.Series = append(res.Series, Series{Subject: sub.Name, Cost: SpreadOf(costs[i]).Median})
	}
	s.results = append(s.results, res)
	return nil
}

func (s *session) throughput(ctx context.Context, row Row) error {
	runners := make([]runner, len(row.Subjects))
	for i, sub := range row.Subjects {
		s.step("%s building %s", row.Name, sub.Name)
		r, err := await(ctx, func() (runner, error) {
			if sub.Clock != "" || sub.Variant != nil {
				return s.startRemote(row, sub)
			}
			return local{Instance: sub.New(s.Seed)}, nil
		})
		if err != nil {
			return fmt.Errorf("%s: %w", sub.Name, err)
		}
		defer r.close()
		runners[i] = r
		if child, ok := r.(*remote); ok && sub.Clock != "" && sub.Clock != "auto" && child.clock != sub.Clock {
			row.Note = strings.TrimSpace(fmt.Sprintf("%s %s ran on the %s clock: this machine cannot serve %s.",
				row.Note, sub.Name, child.clock, sub.Clock))
		}
	}
	for _, g := range row.Goroutines {
		res, err := s.compare(ctx, row, runners, g)
		if len(res.Series[0].Samples) > 0 {
			s.results = append(s.results, res)
		}
		if err != nil {
			return err
		}
	}
	defer runtime.KeepAlive(runners)
	if s.AfterRow != nil {
		return s.AfterRow()
	}
	return nil
}

// compare measures a row's subjects at one goroutine count.
func (s *session) compare(ctx context.Context, row Row, runners []runner, g int) (Result, error) {
	res := Result{Row: row.Name, Goroutines: g, Note: row.Note}
	for _, sub := range row.Subjects {
		res.Series = append(res.Series, Series{Subject: sub.Name})
	}
	// round gives each subject the same trial. Successive rounds start from
	// successive subjects, so that none always goes first.
	rounds := 0
	round := func(t trial, measured bool) ([]outcome, error) {
		rounds++
		t.Busy, t.Goroutines, t.Seed = row.Busy, g, s.Seed+uint64(g)<<32+uint64(rounds)
		outs := make([]outcome, len(runners))
		for turn := range runners {
			i := (rounds + turn) % len(runners)
			r, name := runners[i], row.Subjects[i].Name
			if measured {
				s.step("%s g=%d %s", row.Name, g, name)
				if l, ok := r.(local); ok && i == 0 {
					r = local{l.Instance, s.CPUProfile}
				}
			}
			var err error
			if outs[i], err = await(ctx, func() (outcome, error) { return r.run(ctx, t) }); err != nil {
				return nil, fmt.Errorf("%s at %d goroutines: %w", name, g, err)
			}
		}
		return outs, nil
	}

	if _, err := round(trial{Duration: s.Duration / 3}, false); err != nil { // warm up
		return res, err
	}
	for range s.Reps {
		outs, err := round(trial{Duration: s.Duration}, true)
		if err != nil {
			return res, err
		}
		for i, out := range outs {
			res.Series[i].Samples = append(res.Series[i].Samples, out.Sample)
			res.Series[i].BytesPerEntry = out.BytesPerEntry
		}
	}
	if !row.Latency {
		return res, nil
	}
	// Reading the clock costs more than many an operation, so latency has a
	// run of its own, whose throughput is thrown away.
	outs, err := round(trial{Duration: s.Duration, Timed: true}, false)
	for i, out := range outs {
		res.Series[i].Latency = out.Latency
	}
	return res, err
}

// await calls f, but abandons it if ctx ends: filling a large structure takes
// longer than someone who has pressed Ctrl-C cares to wait.
func await[T any](ctx context.Context, f func() (T, error)) (T, error) {
	var (
		value, zero T
		err         error
		done        = make(chan struct{})
	)
	go func() {
		defer close(done)
		value, err = f()
	}()
	select {
	case <-done:
	case <-ctx.Done():
	}
	if ctx.Err() != nil { // a run cut short is no sample
		return zero, ctx.Err()
	}
	return value, err
}

// HeapBytes returns the size of the live heap.
func HeapBytes() float64 {
	runtime.GC()
	runtime.GC() // a sync.Pool takes two collections to empty
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}
