package main

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

var errExpired = errors.New("the lease has expired")

type job struct {
	id      int
	attempt int // how many leases on it have expired
}

// A lease is a worker's right to finish a job. As a key it is ordered field by field, and
// so first by its deadline.
type lease struct {
	deadline time.Time
	job
}

// A scheduler hands jobs to workers that may stall or vanish. A job is always in
// exactly one state: waiting in the queue, or running with one deadline, or finished.
// Each change of state is one transaction, so there is no lock, and no moment at
// which a job is nowhere.
type scheduler struct {
	term time.Duration // of a lease

	queue     deque.Deque[job]
	running   hashmap.Map[int, lease]
	deadlines btree.Map[lease, struct{}]
	finishes  hashmap.Map[int, int] // how often each job has finished
}

func newScheduler(term time.Duration) *scheduler {
	return &scheduler{term: term}
}

// submit adds a job. It returns deque.ErrClosed once the scheduler has shut down.
func (s *scheduler) submit(ctx context.Context, id int) error {
	return s.queue.PutBack(ctx, job{id: id})
}

// shutDown waits until no job is queued or running, and at that instant closes the queue,
// which sends the workers and the reaper home. Any sooner, and an expired job would have
// no queue to go back to.
func (s *scheduler) shutDown(ctx context.Context) error {
	return tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		queue := s.queue.In(tx)
		if queue.Len() > 0 || s.running.In(tx).Len() > 0 {
			tx.Retry()
		}
		queue.Close()
		return nil
	})
}

// claim waits for a job and leases it to the caller. It returns deque.ErrClosed once the
// scheduler has shut down.
func (s *scheduler) claim(ctx context.Context) (lease, error) {
	return tmds.ResultContext(ctx, func(tx tmds.Tx) (lease, error) {
		// Keys are ordered by the wall clock, so Round(0) makes reap wait by that clock too.
		l := lease{job: s.queue.In(tx).TakeFront(), deadline: time.Now().Add(s.term).Round(0)}
		s.running.In(tx).Store(l.id, l)
		s.deadlines.In(tx).Store(l, struct{}{})
		return l, nil
	})
}

// finish records that l's job is done, unless the job has been taken from l's holder.
func (s *scheduler) finish(l lease) error {
	return tmds.Atomically(func(tx tmds.Tx) error {
		if !s.running.In(tx).CompareAndDelete(l.id, l) {
			return errExpired
		}
		s.deadlines.In(tx).Delete(l)
		s.finishes.In(tx).Compute(l.id, func(n int, _ bool) (int, bool) { return n + 1, true })
		return nil
	})
}

// requeue puts the jobs whose leases have expired by now back at the head of the
// queue, and returns how many there were.
func (s *scheduler) requeue(tx tmds.Tx, now time.Time) (n int) {
	deadlines := s.deadlines.In(tx)
	for l := range deadlines.Descend(lease{now, job{id: math.MaxInt}}) {
		deadlines.Delete(l)
		s.running.In(tx).Delete(l.id)
		s.queue.In(tx).PushFront(job{l.id, l.attempt + 1})
		n++
	}
	return n
}

// reap requeues jobs as their leases expire, until the scheduler shuts down or ctx
// ends. It returns how many it requeued.
func (s *scheduler) reap(ctx context.Context) (requeued int) {
	for {
		n, err := tmds.ResultContext(ctx, func(tx tmds.Tx) (int, error) {
			if s.queue.In(tx).Closed() {
				return 0, deque.ErrClosed
			}
			next, _, ok := s.deadlines.In(tx).Min()
			if !ok {
				tx.Retry()
			}
			tx.RetryUntil(next.deadline)
			return s.requeue(tx, time.Now()), nil
		})
		if err != nil {
			return requeued
		}
		requeued += n
	}
}
