package harness

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// A trial asks for one run of one subject.
type trial struct {
	Goroutines int
	Duration   time.Duration
	Seed       uint64
	Timed      bool // time every operation
	Busy       bool // keep every P busy with other work
}

// An outcome is the answer to a trial.
type outcome struct {
	Sample        Sample
	Latency       *Latency
	BytesPerEntry float64
}

// A runner is a built subject, in this process or in another.
type runner interface {
	run(ctx context.Context, t trial) (outcome, error)
	close()
}

// local runs an instance in this process.
type local struct {
	Instance
	profile *CPUProfile // nil unless this subject is being profiled
}

func (local) close() {}

func (l local) run(ctx context.Context, t trial) (outcome, error) {
	if t.Timed && l.Loop == nil {
		return outcome{}, nil // a Job has no single operations to time
	}
	if l.Reset != nil {
		l.Reset()
	}
	finishGC()
	if err := l.profile.start(); err != nil {
		return outcome{}, err
	}
	out := outcome{BytesPerEntry: l.BytesPerEntry}
	if l.Loop != nil {
		out.Sample, out.Latency = l.loop(ctx, t)
	} else {
		var ops int
		out.Sample = l.meter(t, func() { ops = l.Job(t.Goroutines) })
		out.Sample.Ops = int64(ops)
	}
	if err := l.profile.stop(); err != nil {
		return outcome{}, err
	}
	if err := l.Check(); err != nil {
		return outcome{}, fmt.Errorf("check failed: %w", err)
	}
	if out.Sample.Ops == 0 {
		return outcome{}, errors.New("the run did no operations")
	}
	return out, nil
}

// finishGC waits for a collection in progress, so that a subject does not pay
// for the garbage of the one before. It does not force one: that would spare
// a subject that allocates the collections it is due.
func finishGC() { debug.SetGCPercent(debug.SetGCPercent(-1)) }

// meter returns the time that f takes, and its allocations and aborts.
func (l local) meter(t trial, f func()) Sample {
	aborts := l.Aborts
	if aborts == nil {
		aborts = libraryAborts
	}
	var before, after runtime.MemStats
	aborted := aborts()
	runtime.ReadMemStats(&before)
	var elapsed time.Duration
	during(t.Busy, func() {
		start := time.Now()
		f()
		elapsed = time.Since(start)
	})
	runtime.ReadMemStats(&after)
	return Sample{
		Elapsed: max(elapsed, 1),
		Allocs:  after.Mallocs - before.Mallocs,
		Bytes:   after.TotalAlloc - before.TotalAlloc,
		Aborts:  aborts() - aborted,
	}
}

// loop runs Loop on every worker for the trial's duration. The goroutines
// exist before the clock starts, and it stops when the last has returned.
func (l local) loop(ctx context.Context, t trial) (Sample, *Latency) {
	var (
		sig         = new(signal)
		seeds       = rand.NewPCG(t.Seed, 0)
		start       = make(chan struct{})
		ready, done sync.WaitGroup
	)
	spawn := func(id int, body func(*Worker)) *Worker {
		w := &Worker{ID: id, Goroutines: t.Goroutines, signal: sig, rand: seeds.Uint64()}
		ready.Add(1)
		done.Go(func() {
			ready.Done()
			<-start
			body(w)
		})
		return w
	}
	workers := make([]*Worker, t.Goroutines)
	for id := range workers {
		workers[id] = spawn(id, l.Loop)
	}
	if l.Background != nil {
		spawn(t.Goroutines, l.Background)
	}
	if t.Timed {
		sig.phase.Store(timing)
		for _, w := range workers {
			w.latency, w.epoch = newHistogram(), time.Now().Add(-time.Second)
		}
	}
	ready.Wait()

	sample := l.meter(t, func() {
		close(start)
		select {
		case <-time.After(t.Duration):
		case <-ctx.Done():
		}
		sig.phase.Store(stopped)
		done.Wait()
	})
	for _, w := range workers {
		sample.Ops += w.ops
	}
	if !t.Timed {
		return sample, nil
	}
	all := newHistogram()
	for _, w := range workers {
		all.Merge(w.latency)
	}
	return sample, &Latency{
		P50:   time.Duration(all.ValueAtQuantile(50)),
		P99:   time.Duration(all.ValueAtQuantile(99)),
		Worst: time.Duration(all.Max()),
	}
}

func newHistogram() *hdrhistogram.Histogram {
	const digits = 2
	return hdrhistogram.New(1, int64(maxLatency), digits)
}
