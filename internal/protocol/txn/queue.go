package txn

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// A Queue is a wait queue. It lines up the sleepers who wait for one condition, such as "not
// empty", so that a change wakes one of them and not all. Only the first in line, the leader, is
// concerned with the condition:
//
//   - A transaction that leads subscribes to the cells behind the condition, so writers need know
//     nothing of it. It stays in line until the end of its next attempt (await.go).
//   - A direct call that leads subscribes to nothing. Writers call Serve, which makes the call on
//     its behalf: a hand-off (handoff.go).
//
// A newcomer may take what a transaction was woken for, which keeps a busy queue from becoming a
// convoy. But a transaction that has been overtaken for too long is starving, as a waiter for a
// sync.Mutex can be. It gets a lease, and newcomers wait for that to end.
//
// The zero Queue is empty.
type Queue struct {
	mu          sync.Mutex
	first, last *waiter
	due         atomic.Uint32 // to the leader; written under mu
}

// What is due to a leader.
const (
	nothingDue = iota
	handOffDue
	precedenceDue // it is starving
)

// A waiter is a sleeper's position in a Queue.
type waiter struct {
	queue   *Queue
	sleeper *sleeper
	since   time.Time   // when its operation first had to wait
	lease   *park.Lease // if it is starving; it ends when the waiter leaves

	// Guarded by queue.mu.
	prev, next *waiter
	call       *Call // a direct call, until that is served or has to serve itself
	overtaken  bool  // by an Irrevocably, while it was starving

	// For a transaction's own use.
	ready      func(Tx) bool
	reads      readList // that showed the condition false
	subscribed bool     // it has led, and has looked after the condition
}

// Owed reports whether the leader may have a right to go before a newcomer. A newcomer asks after
// it has seen the condition hold, and then calls Serve or GiveWay.
func (q *Queue) Owed() bool { return q.due.Load() != nothingDue }

// join puts w last in line. If w has been in the line before, and has waited as long as the leader,
// it goes first instead. Only those who were waiting when w first came can get ahead of it so.
func (q *Queue) join(w *waiter, again bool) {
	q.mu.Lock()
	switch {
	case q.first == nil:
		q.first, q.last = w, w
	case again && !w.since.After(q.first.since):
		w.next = q.first
		q.first.prev = w
		q.first = w
	default:
		w.prev = q.last
		q.last.next = w
		q.last = w
		q.mu.Unlock()
		return
	}
	q.updateDue()
	q.serveAndUnlock()
}

func (q *Queue) ledBy(w *waiter) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.first == w
}

// leave takes w out of line, unless it leads and stays is set. It reports whether it did.
func (q *Queue) leave(w *waiter, stays bool) bool {
	q.mu.Lock()
	switch {
	case q.first != w:
		q.unlink(w)
		q.mu.Unlock()
	case stays:
		q.mu.Unlock()
		return false
	default:
		q.dropLeader()
		q.serveAndUnlock()
	}
	if w.lease != nil {
		w.lease.End()
	}
	return true
}

func (q *Queue) unlink(w *waiter) {
	if w.next != nil {
		w.next.prev = w.prev
	} else {
		q.last = w.prev
	}
	if w.prev != nil {
		w.prev.next = w.next
	} else {
		q.first = w.next
	}
	w.prev, w.next = nil, nil
}

// dropLeader passes the lead on. A transaction wakes to evaluate the condition alone, and runs its
// body only if that holds. A direct call is left for the caller to serve.
func (q *Queue) dropLeader() {
	q.unlink(q.first)
	q.updateDue()
	if w := q.first; w != nil && w.call == nil {
		w.sleeper.ring()
	}
}

func (q *Queue) updateDue() {
	var due uint32 = nothingDue
	switch w := q.first; {
	case w == nil:
	case w.call != nil:
		due = handOffDue
	case w.lease != nil:
		due = precedenceDue
	}
	if q.due.Load() != due {
		q.due.Store(due)
	}
}
