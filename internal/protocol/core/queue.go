package core

import (
	"slices"
	"sync"
	"time"
)

// A Queue lines up the sleepers who wait for one condition, such as "not empty",
// so that a change wakes one of them and not all.
//
// Only the first in line, the leader, watches the cells behind the condition.
// Writers therefore know nothing of queues. A leader stays in line until the end
// of its next attempt. Its successor then evaluates the condition alone, and
// runs its own body only if it holds.
type Queue struct {
	mu          sync.Mutex
	first, last *place
}

// A Condition is a predicate on transactional state.
type Condition[X Handle] interface {
	Ready(tx X) bool
}

// A condition is one on which an attempt retried.
type condition struct {
	queue    *Queue
	ready    func(Tx) bool
	from, to int // the witnesses that evaluating it added
}

// A place is a sleeper's position in a Queue.
type place struct {
	condition
	sleeper    *sleeper
	reads      []read // that showed the condition false
	watching   bool   // the sleeper leads, and has seen to the condition
	prev, next *place // guarded by queue.mu
}

// waiting is what a transaction waits for, besides its witnesses.
type waiting struct {
	conditions []condition // of the current attempt
	places     []*place

	deadline time.Time // the earliest that the attempt gave to RetryUntil, if timed
	timed    bool
}

// Await returns if c holds in tx, and otherwise retries, waiting in q.
func Await[X Handle](tx X, q *Queue, c Condition[X]) {
	d := Tx(tx).live()
	from := len(d.reads)
	d.sawOwn = false
	d.sealed = uint32(from) // the condition's witnesses must be complete by themselves
	if c.Ready(tx) {
		return
	}
	// A condition that the attempt's own writes had a say in is not the one
	// that the others in q wait for.
	if !d.sawOwn {
		ready := func(tx Tx) bool { return c.Ready(X(tx)) }
		d.waiting.conditions = append(d.waiting.conditions, condition{q, ready, from, len(d.reads)})
		d.sealed = uint32(len(d.reads)) // a later read of these cells needs a watch of its own
	}
	d.unwind(retried)
}

func (w *waiting) joinQueues(s *sleeper, reads []read) {
	for _, c := range w.conditions {
		p := &place{condition: c, sleeper: s, reads: reads[c.from:c.to]}
		c.queue.join(p)
		w.places = append(w.places, p)
	}
}

// lead sees to the conditions of the queues in which the sleeper has come first.
// It reports false if one of them holds.
func (w *waiting) lead() bool {
	for _, p := range w.places {
		if p.watching || !p.queue.ledBy(p) {
			continue
		}
		p.watching = true
		for !p.sleeper.watch(p.reads) {
			var ready bool
			Run(func(tx Tx) {
				ready = p.ready(tx)
				p.reads = slices.Clone(tx.d.reads)
			})
			if ready {
				return false
			}
		}
	}
	return true
}

// leaveUnled leaves the queues in which the sleeper is not the acting leader.
func (w *waiting) leaveUnled() {
	w.places = slices.DeleteFunc(w.places, func(p *place) bool {
		if !p.watching {
			p.queue.leave(p)
		}
		return !p.watching
	})
}

func (w *waiting) leaveQueues() {
	for _, p := range w.places {
		p.queue.leave(p)
	}
	w.places = emptied(w.places)
}

func (q *Queue) join(p *place) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if p.prev = q.last; p.prev != nil {
		p.prev.next = p
	} else {
		q.first = p
	}
	q.last = p
}

func (q *Queue) ledBy(p *place) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.first == p
}

func (q *Queue) leave(p *place) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if p.next != nil {
		p.next.prev = p.prev
	} else {
		q.last = p.prev
	}
	if p.prev != nil {
		p.prev.next = p.next
	} else if q.first = p.next; q.first != nil {
		q.first.sleeper.ring()
	}
}
