package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

var (
	errClosed  = errors.New("the scheduler is closed")
	errExpired = errors.New("the lease has expired")
)

type job struct {
	id      int
	attempt int // how many leases on it have expired
}

// A lease is a worker's right to finish a job.
type lease struct {
	job
	deadline time.Time
}

func byDeadline(a, b lease) int {
	return cmp.Or(a.deadline.Compare(b.deadline), cmp.Compare(a.id, b.id))
}

// A scheduler hands jobs to workers that may stall or vanish. A job is always in
// exactly one state: waiting in the queue, or running with one deadline, or finished.
// Each change of state is one transaction, so there is no lock, and no moment at
// which a job is nowhere.
type scheduler struct {
	term time.Duration // of a lease

	queue     deque.Deque[job]
	running   hashmap.Map[int, lease]
	deadlines *btree.Map[lease, struct{}]
	finishes  hashmap.Map[int, int] // how often each job has finished
	closed    tmds.Var[bool]
}

func newScheduler(term time.Duration) *scheduler {
	return &scheduler{term: term, deadlines: btree.NewFunc[lease, struct{}](byDeadline)}
}

func (s *scheduler) submit(id int) error {
	return tmds.Atomically(func(tx tmds.Tx) error {
		if s.closed.In(tx).Load() {
			return errClosed
		}
		s.queue.In(tx).PushBack(job{id: id})
		return nil
	})
}

// close refuses further jobs. Those already submitted still run.
func (s *scheduler) close() { s.closed.Store(true) }

// drained is the branch by which every waiter leaves: it returns errClosed once no
// job is left and none can come, and until then it retries.
func (s *scheduler) drained(tx tmds.Tx) error {
	if !s.closed.In(tx).Load() || s.queue.In(tx).Len() > 0 || s.running.In(tx).Len() > 0 {
		tx.Retry()
	}
	return errClosed
}

// claim waits for a job and leases it to the caller.
func (s *scheduler) claim(ctx context.Context) (l lease, err error) {
	err = tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		return tx.OrElse(func(tx tmds.Tx) error {
			l = lease{s.queue.In(tx).TakeFront(), time.Now().Add(s.term)}
			s.running.In(tx).Store(l.id, l)
			s.deadlines.In(tx).Store(l, struct{}{})
			return nil
		}, s.drained)
	})
	return l, err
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
func (s *scheduler) requeue(now time.Time) (n int) {
	_ = tmds.Atomically(func(tx tmds.Tx) error { // no error can arise
		n = 0
		deadlines := s.deadlines.In(tx)
		for l := range deadlines.Descend(lease{job{id: math.MaxInt}, now}) {
			deadlines.Delete(l)
			s.running.In(tx).Delete(l.id)
			s.queue.In(tx).PushFront(job{l.id, l.attempt + 1})
			n++
		}
		return nil
	})
	return n
}

// reap requeues jobs as their leases expire, until the scheduler has drained or ctx
// ends. It returns how many it requeued.
func (s *scheduler) reap(ctx context.Context) (requeued int) {
	for {
		var next lease
		err := tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
			return tx.OrElse(func(tx tmds.Tx) error {
				var ok bool
				if next, _, ok = s.deadlines.In(tx).Min(); !ok {
					tx.Retry()
				}
				return nil
			}, s.drained)
		})
		if err != nil {
			return requeued
		}
		// All leases have the same term, so a later one does not expire sooner.
		untilDue, cancel := context.WithDeadline(ctx, next.deadline)
		_ = tmds.AtomicallyContext(untilDue, s.drained) // the next round sees why it ended
		cancel()
		requeued += s.requeue(time.Now())
	}
}
