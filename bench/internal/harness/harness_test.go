package harness

import (
	"bytes"
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func sound() error { return nil }

func rowOf(goroutines int, instances ...Instance) []Row {
	row := Row{Name: "row", Goroutines: []int{goroutines}}
	for i, in := range instances {
		row.Subjects = append(row.Subjects, Subject{Name: string(rune('a' + i)), New: func(uint64) Instance { return in }})
	}
	return []Row{row}
}

func TestSubjectsTakeTurns(t *testing.T) {
	log := ""
	logged := func(name string) Instance {
		return Instance{
			Reset: func() { log += "(" },
			Job:   func(goroutines int) int { log += name; return 10 * goroutines },
			Check: func() error { log += ")"; return nil },
		}
	}
	rows := rowOf(3, logged("a"), logged("b"))
	rows[0].Latency = true // which a Job has none of
	var steps []int
	results, err := Run(t.Context(), rows, Config{Reps: 2, Progress: func(done, total int, _ string) {
		steps = append(steps, total-done)
	}})
	require.NoError(t, err)
	assert.Equal(t, "(b)(a)"+"(a)(b)"+"(b)(a)", log, "a warm-up and two repetitions")
	assert.Equal(t, []int{6, 5, 4, 3, 2, 1}, steps)
	for _, s := range results[0].Series {
		assert.Equal(t, int64(60), s.Total().Ops)
		assert.Nil(t, s.Latency)
	}
}

var escaped *[64]byte

func TestSampleCountsWhatRan(t *testing.T) {
	var ops atomic.Int64
	var backgrounds int
	l := local{Instance: Instance{
		Loop: func(w *Worker) {
			for w.Next() {
				ops.Add(1)
			}
		},
		Background: func(w *Worker) {
			for !w.Stopped() {
				time.Sleep(time.Microsecond)
			}
			for range 1000 {
				escaped = new([64]byte)
			}
			backgrounds++
		},
		Aborts: func() uint64 { return 2 * uint64(ops.Load()) },
		Check:  sound,
	}}
	for _, tr := range []trial{{Goroutines: 1}, {Goroutines: 5, Duration: time.Millisecond}, {Goroutines: 5, Duration: time.Millisecond, Timed: true}} {
		before := ops.Load()
		out, err := l.run(t.Context(), tr)
		require.NoError(t, err)
		assert.Equal(t, ops.Load()-before, out.Sample.Ops)
		assert.InDelta(t, 2, out.Sample.PerOp(out.Sample.Aborts), 0)
		assert.GreaterOrEqual(t, out.Sample.Allocs, uint64(1000))
		assert.Equal(t, tr.Timed, out.Latency != nil)
	}
	assert.Equal(t, 3, backgrounds)
}

func TestLatencyCoversTheOperation(t *testing.T) {
	const nap = 2 * time.Millisecond
	l := local{Instance: Instance{Check: sound, Loop: func(w *Worker) {
		for w.Next() {
			time.Sleep(nap)
		}
	}}}
	out, err := l.run(t.Context(), trial{Goroutines: 2, Duration: 5 * nap, Timed: true})
	require.NoError(t, err)
	assert.IsNonDecreasing(t, []time.Duration{nap, out.Latency.P50, out.Latency.P99, out.Latency.Worst})
}

func TestRunThatEndsBeforeItsWorkersStartHasOneOperation(t *testing.T) {
	const nap = 2 * time.Millisecond
	l := local{Instance: Instance{Check: sound, Loop: func(w *Worker) {
		for !w.Stopped() {
			runtime.Gosched()
		}
		for w.Next() {
			time.Sleep(nap)
		}
	}}}
	for _, timed := range []bool{false, true} {
		out, err := l.run(t.Context(), trial{Goroutines: 2, Timed: timed})
		require.NoError(t, err)
		assert.EqualValues(t, 1, out.Sample.Ops)
		if timed {
			assert.GreaterOrEqual(t, out.Latency.P50, nap)
		}
	}
}

func TestSubjectsDrawTheSameNumbers(t *testing.T) {
	draw := func(seed uint64) (drawn [2][]uint64) {
		subject := func(i int) Instance {
			return Instance{Check: sound, Loop: func(w *Worker) {
				w.Next()
				drawn[i] = append(drawn[i], w.Rand())
			}}
		}
		_, err := Run(t.Context(), rowOf(1, subject(0), subject(1)), Config{Reps: 1, Seed: seed})
		require.NoError(t, err)
		return drawn
	}
	drawn := draw(1)
	assert.Equal(t, drawn[0], drawn[1])
	assert.NotEqual(t, drawn[0][0], drawn[0][1], "each round draws afresh")
	assert.Equal(t, drawn, draw(1))
	assert.NotEqual(t, drawn, draw(2))
}

func TestCancelKeepsWholeRepetitions(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var runs atomic.Int32
	in := Instance{Check: sound, Job: func(int) int {
		if runs.Add(1) == 2+2+2+2 { // the warm-up, and the end of the third repetition
			cancel()
		}
		return 1
	}}
	results, err := Run(ctx, rowOf(1, in, in), Config{Reps: 5})
	require.ErrorIs(t, err, context.Canceled)
	for _, s := range results[0].Series {
		assert.Len(t, s.Samples, 2)
	}
}

func TestCosts(t *testing.T) {
	broken := errors.New("broken")
	row := func(err error) Row {
		return Row{Name: "row", Unit: "B", Subjects: []Subject{{Name: "a", Cost: func() (float64, error) { return 42, err }}}}
	}
	results, err := Run(t.Context(), []Row{row(nil), row(broken)}, Config{Reps: 5})
	require.ErrorIs(t, err, broken)
	assert.Equal(t, []Result{{Row: "row", Unit: "B", Series: []Series{{Subject: "a", Cost: 42}}}}, results)
}

func TestRatiosPairRepetitions(t *testing.T) {
	series := func(ops ...int64) (s Series) {
		for _, n := range ops {
			s.Samples = append(s.Samples, Sample{Ops: n, Elapsed: time.Second})
		}
		return s
	}
	assert.Equal(t, Spread{Median: 2, Min: 1, Max: 30}, series(20, 100, 30).Over(series(10, 100, 1)))
	assert.Equal(t, Spread{Median: 25, Min: 10, Max: 100}, series(20, 100, 30, 10).Throughput())
}

func TestBusyOccupiesEveryPDuringRunsOnly(t *testing.T) {
	occupiers := func() int {
		stacks := make([]byte, 1<<20)
		return bytes.Count(stacks[:runtime.Stack(stacks, true)], []byte("harness.occupy.func1("))
	}
	for busy, want := range map[bool]int{false: 0, true: runtime.GOMAXPROCS(0)} {
		var inJob, inCheck int
		rows := rowOf(1, Instance{
			Job:   func(int) int { inJob = occupiers(); return 1 },
			Check: func() error { inCheck = occupiers(); return nil },
		})
		rows = append(rows, Row{Unit: "goroutines", Subjects: []Subject{{Cost: func() (float64, error) { return float64(occupiers()), nil }}}})
		rows[0].Busy, rows[1].Busy = busy, busy
		results, err := Run(t.Context(), rows, Config{Reps: 1})
		require.NoError(t, err)
		assert.Equal(t, []int{want, 0, want}, []int{inJob, inCheck, int(results[1].Series[0].Cost)})
	}
}

func TestTimingsTakeTurns(t *testing.T) {
	log := ""
	timing := func(name string, figures ...float64) Subject {
		return Subject{Timing: func(d time.Duration) (x float64, _ error) {
			log, x, figures = log+name, figures[0], figures[1:]
			return x * d.Seconds(), nil
		}}
	}
	once := Subject{Cost: func() (float64, error) { log += "c"; return 7, nil }}
	row := Row{Unit: "s", Subjects: []Subject{timing("a", 9, 1, 2), timing("b", 4, 5, 6), once}}
	results, err := Run(t.Context(), []Row{row}, Config{Reps: 3, Duration: 10 * time.Second})
	require.NoError(t, err)
	assert.Equal(t, "abcabab", log)
	assert.Equal(t, []Series{{Cost: 20}, {Cost: 50}, {Cost: 7}}, results[0].Series)
}
