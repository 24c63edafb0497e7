package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/internal/protocol/clock"
	"github.com/go-tmds/stm/tmds"
)

// A phase is one set of containers under one setting. It runs in rounds: between
// them no worker runs, so the books must balance and the heap can be compared.
type phase struct {
	config
	clock   string
	procs   int
	workers int
}

const (
	minRounds    = 3
	longestRound = 10 * time.Second
)

const heading = "clock    procs goroutines       steps  slowest   re-runs    sleeps reserved  expired  longest stall  heap at rest, KiB    peak  stalled role"

// A report is what a phase did.
type report struct {
	phase
	steps, slowest uint64 // of all workers, and of the one that did fewest
	before, after  tmds.Stats
	longestStall   time.Duration // without a finished step, in any one worker
	stalled        string        // that worker's role
	heap           heapWatch
	peak           uint64
}

func (r *report) String() string {
	lost := func(s tmds.Stats) uint64 {
		return s.AbortsChanged + s.AbortsLocked + s.AbortsStalled + s.AbortsHeldBack + s.AbortsShort
	}
	return fmt.Sprintf("%-8s %5d %10d %11d %8d %9d %9d %8d %8d %14v %8d -> %6d %7d  %s",
		r.clock, r.procs, r.workers, r.steps, r.slowest, lost(r.after)-lost(r.before), r.after.Sleeps-r.before.Sleeps,
		r.after.Tokens-r.before.Tokens, r.after.ExpiredLeases-r.before.ExpiredLeases,
		r.longestStall.Round(time.Millisecond), r.heap.first>>10, r.heap.last>>10, r.peak>>10, r.stalled)
}

func (p phase) run(length time.Duration) (*report, error) {
	runtime.GOMAXPROCS(p.procs)
	clock.Select(p.clock)
	r := &report{phase: p, before: tmds.ReadStats()}
	shared := newWorld(p.workers)
	workers := make([]*worker, p.workers)
	for id := range workers {
		workers[id] = &worker{
			world: shared, Rand: rand.New(rand.NewPCG(p.seed, uint64(id))),
			id: id, team: id / len(p.roles), role: p.roles[id%len(p.roles)],
		}
	}

	idle := runtime.NumGoroutine()
	rounds := max(minRounds, length/longestRound)
	for range rounds {
		if err := r.round(workers, length/rounds); err != nil {
			return nil, err
		}
		if err := awaitGoroutines(idle, p.stall); err != nil {
			return nil, err
		}
		if err := shared.settle(workers); err != nil {
			return nil, err
		}
		if err := r.heap.sample(p.workers); err != nil {
			return nil, err
		}
	}

	r.slowest = workers[0].steps.Load()
	for _, w := range workers {
		r.steps += w.steps.Load()
		r.slowest = min(r.slowest, w.steps.Load())
	}
	if r.after = tmds.ReadStats(); r.after.Clock != p.clock {
		return nil, fmt.Errorf("the library gave up the clock: %s", r.after.ClockReason)
	}
	return r, nil
}

// A worker is a goroutine's role and what it remembers from step to step.
type worker struct {
	*world
	*rand.Rand
	id, team int
	role     role
	memory

	steps   atomic.Uint64
	stopped atomic.Bool
}

func (w *worker) String() string { return fmt.Sprintf("worker %d (%s)", w.id, w.role.name) }

// work takes steps until ctx ends or one fails.
func (w *worker) work(ctx context.Context) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	for ctx.Err() == nil {
		if err := w.role.step(w, ctx); err != nil {
			if errors.Is(err, ctx.Err()) {
				break
			}
			return err
		}
		w.steps.Add(1)
		// Left to preemption, a thousand goroutines take ten seconds to have a turn each.
		if w.IntN(4) == 0 {
			runtime.Gosched()
		}
	}
	return nil
}

// pause lets other goroutines run in the middle of a body: one time in n for a single
// team. A pause lasts a turn of every goroutine, so in a crowd it is that much rarer.
func (w *worker) pause(n int) {
	if w.IntN(n*w.teams) == 0 {
		runtime.Gosched()
	}
}

// round runs the workers for length, and then until each has finished one more step:
// stopping them sooner would rescue one that starves or has missed its wake-up. After
// an error some may be left running.
func (r *report) round(workers []*worker, length time.Duration) error {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	began := time.Now()
	pulses := make([]pulse, len(workers))
	ended := make(chan error, len(workers))
	for i, w := range workers {
		pulses[i] = pulse{steps: w.steps.Load(), at: began}
		w.stopped.Store(false)
		go func() {
			err := w.work(ctx)
			if err != nil {
				err = fmt.Errorf("%v: %w", w, err)
			}
			w.stopped.Store(true)
			ended <- err
		}()
	}

	ticker := time.NewTicker(min(length/4+time.Millisecond, 50*time.Millisecond))
	defer ticker.Stop()
	var overtime time.Time // when length was found to have passed
	for running := len(workers); running > 0; {
		select {
		case err := <-ended:
			if running--; err != nil {
				return err
			}
		case <-ticker.C:
			now := time.Now()
			if overtime.IsZero() && now.Sub(began) >= length {
				overtime = now
			}
			enough := !overtime.IsZero()
			for i, w := range workers {
				still := pulses[i].take(w.steps.Load(), now)
				if w.stopped.Load() {
					continue
				}
				if still > r.longestStall {
					r.longestStall, r.stalled = still, w.role.name
				}
				if still > r.stall {
					return fmt.Errorf("%v has made no progress for %v\n\n%s", w, still.Round(time.Millisecond), stacks())
				}
				enough = enough && pulses[i].at.After(overtime)
			}
			if r.peak = max(r.peak, liveHeap()); r.peak > heapCeiling(len(workers)) {
				return fmt.Errorf("the live heap has reached %d MiB under load", r.peak>>20)
			}
			if enough {
				stop()
			}
		}
	}
	return nil
}
