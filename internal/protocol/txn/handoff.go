package txn

import (
	"context"
	"time"

	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// A HandOff is a direct call that any goroutine can make on behalf of a sleeping caller.
type HandOff interface {
	// Try makes the call if it can. It runs under the Queue's lock, so it runs no user code and
	// waits for nothing but a locked cell.
	Try() Result
}

// A Result is how a HandOff's Try ended.
type Result uint8

const (
	// Served means that the call has been made.
	Served Result = iota
	// Blocked means that the Queue's condition is false.
	Blocked
	// Lost means that another writer was in the way.
	Lost
	// Declined means that the caller has to make the call itself, with [Call.Run].
	Declined
)

// handOffTries is how often a hand-off may lose before it is left to the caller.
const handOffTries = 5

// A Call is a direct call that sleeps in a Queue. It can be used again once the call has ended.
//
// No wake-up is lost, provided that Serve follows every commit which may make the condition true.
// A writer publishes, and then loads Queue.due. Whoever makes a Call the leader stores due, and
// then tries the hand-off. One of the two sees the other.
type Call struct {
	waiter  waiter
	sleeper sleeper
	bell    chan struct{} // for every sleep outside a testing/synctest bubble

	handOff HandOff
	done    <-chan struct{} // the context's
	served  bool            // guarded by the queue's lock until the bell rings
}

// Wait sleeps in q until somebody has made h, and reports true. If it reports false, c is still
// in line, and the caller must call Run.
func (c *Call) Wait(ctx context.Context, q *Queue, h HandOff) (served bool) {
	checkNotIrrevocable(ctx)
	now := time.Now()
	switch {
	case park.InBubble(now): // a channel belongs to the bubble that made it
		c.sleeper.bell = make(chan struct{}, 1)
	case c.bell == nil:
		c.bell = make(chan struct{}, 1)
		fallthrough
	default:
		c.sleeper.bell = c.bell
	}
	w := &c.waiter
	w.queue, w.sleeper, w.since, w.call = q, &c.sleeper, now, c
	c.handOff, c.done, c.served = h, park.Done(ctx), false
	q.join(w, false)

	diag.Stats.Sleeps.Inc()
	if !park.Receive(ctx, c.sleeper.bell, 0) && !q.withdraw(w) {
		park.Receive(nil, c.sleeper.bell, 0) // the hand-off has been tried, and its ring is on the way
	}
	c.done = nil
	if c.served {
		w.queue = nil
	}
	return c.served
}

// withdraw keeps w's hand-off from being tried, and reports false if it is too late for that.
func (q *Queue) withdraw(w *waiter) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	pending := w.call != nil
	w.call = nil
	q.updateDue()
	return pending
}

// Run is RunContext for a call that was not served. The transaction takes over the call's place
// in line, and the time that it has waited.
func (c *Call) Run(ctx context.Context, body func(Tx)) error {
	defer c.reset()
	d := newDesc(optimistic, true)
	d.queuing.waiters = append(d.queuing.waiters, &c.waiter)
	d.queuing.history = waitHistory{since: c.waiter.since, begun: true, sleeps: 1}
	return d.transact(ctx, infallible(body).run)
}

// reset follows c's leaving the line, in which it may have been rung as the next leader.
func (c *Call) reset() {
	c.waiter.queue = nil
	select {
	case <-c.sleeper.bell:
	default:
	}
}

// try makes the hand-off. It never returns Lost.
func (c *Call) try() Result {
	select {
	case <-c.done:
		return Declined
	default:
	}
	for range handOffTries {
		if result := c.handOff.Try(); result != Lost {
			return result
		}
	}
	return Declined
}

// Serve makes the direct calls at the head of q, for as long as the condition holds.
func (q *Queue) Serve() {
	if q.due.Load() == handOffDue {
		q.serve()
	}
}

func (q *Queue) serve() {
	q.mu.Lock()
	q.serveAndUnlock()
}

// serveAndUnlock reports whether it served anybody. It wakes those after the unlock, since that
// may take a system call.
func (q *Queue) serveAndUnlock() bool {
	var served *waiter
	tail := &served
	for q.first != nil && q.first.call != nil {
		w := q.first
		c := w.call
		result := c.try()
		if result == Blocked {
			break
		}
		w.call = nil
		if result == Declined {
			q.updateDue()
			w.sleeper.ring()
			break
		}
		c.served = true
		q.dropLeader()
		*tail, tail = w, &w.next
	}
	q.mu.Unlock()

	for w := served; w != nil; {
		next := w.next
		w.next = nil
		w.sleeper.ring() // after which w is its owner's again
		w = next
	}
	return served != nil
}
