// Jobs runs a scheduler whose workers now and then drop a job or overstay its lease,
// and checks that every job finished exactly once all the same.
//
// The scheduler is a deque, two hash maps and a B-tree, changed together.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/tmds"
)

// On its first attempt, one job in so many is dropped, and one in so many is late.
const (
	dropEvery = 50
	lateEvery = 499
)

// work runs jobs until the scheduler shuts down, and returns how many results it refused.
func work(ctx context.Context, s *scheduler) (refused int64) {
	for {
		l, err := s.claim(ctx)
		if err != nil {
			return refused
		}
		switch first := l.attempt == 0; {
		case first && l.id%dropEvery == 0:
			continue
		case first && l.id%lateEvery == 0:
			time.Sleep(2 * s.term)
		}
		if errors.Is(s.finish(l), errExpired) {
			refused++
		}
	}
}

// audit checks that nothing is left, and that the jobs 1 ... jobs finished once each.
func (s *scheduler) audit(jobs int) error {
	return tmds.Snapshot(func(tx tmds.Tx) error {
		queued, running, deadlines := s.queue.In(tx).Len(), s.running.In(tx).Len(), s.deadlines.In(tx).Len()
		if queued+running+deadlines != 0 {
			return fmt.Errorf("%d jobs are queued and %d running, with %d deadlines", queued, running, deadlines)
		}
		for id := 1; id <= jobs; id++ {
			if n, _ := s.finishes.In(tx).Load(id); n != 1 {
				return fmt.Errorf("job %d finished %d times", id, n)
			}
		}
		return nil
	})
}

func run(ctx context.Context, out io.Writer, jobs, workers int, term time.Duration) error {
	s := newScheduler(term)
	start := time.Now()
	var (
		staff    sync.WaitGroup
		requeued int
		refused  atomic.Int64
	)
	staff.Go(func() { requeued = s.reap(ctx) })
	for range workers {
		staff.Go(func() { refused.Add(work(ctx, s)) })
	}
	var err error
	for id := 1; id <= jobs && err == nil; id++ {
		err = s.submit(ctx, id)
	}
	err = errors.Join(err, s.shutDown(ctx))
	staff.Wait()
	if err := errors.Join(err, s.audit(jobs)); err != nil {
		return err
	}

	fmt.Fprintf(out, "finished: %d jobs, once each, by %d workers in %v\n", jobs, workers, time.Since(start).Round(time.Millisecond))
	fmt.Fprintf(out, "requeued: %d whose lease expired\n", requeued)
	fmt.Fprintf(out, "refused:  %d late results\n", refused.Load())
	return nil
}

func main() {
	jobs := flag.Int("jobs", 50_000, "number of jobs")
	workers := flag.Int("workers", 16, "number of goroutines that run them")
	term := flag.Duration("lease", 20*time.Millisecond, "how long a worker may hold a job")
	flag.Parse()
	// A lease shorter than a claim takes would never let a job finish.
	if *jobs < 1 || *workers < 1 || *term < time.Millisecond {
		fmt.Fprintln(os.Stderr, "jobs: -jobs and -workers must be positive, and -lease at least 1ms")
		os.Exit(2)
	}
	if err := run(context.Background(), os.Stdout, *jobs, *workers, *term); err != nil {
		fmt.Fprintln(os.Stderr, "jobs:", err)
		os.Exit(1)
	}
}
