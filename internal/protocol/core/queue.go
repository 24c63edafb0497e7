package core

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// A Queue lines up the sleepers who wait for one condition, such as "not empty", so that
// a change wakes one of them and not all. Only the first in line, the leader, is concerned.
//
//   - A transaction that leads watches the cells behind the condition, so writers need know
//     nothing of it. It stays in line until the end of its next attempt (await.go).
//   - A direct call that leads watches nothing. Writers call Serve, which makes the call
//     for it (request.go).
//
// A newcomer may take what a transaction was woken for, which keeps a busy queue from
// becoming a convoy. But one that has lost for too long starves: it gets a turn, and
// newcomers give way to it.
type Queue struct {
	mu          sync.Mutex
	first, last *place
	due         atomic.Uint32 // to the leader; written under mu
}

// What is due to a leader.
const (
	nothingDue = iota
	serviceDue // it has an errand
	wayDue     // it has a turn
)

// A place is a sleeper's position in a Queue.
type place struct {
	queue   *Queue
	sleeper *sleeper
	since   time.Time  // when its operation first had to wait
	turn    *park.Turn // if it starves; it ends when the place is left

	// Guarded by queue.mu.
	prev, next *place
	request    *Request // of a direct call, until that is served or has to serve itself

	// For a transaction's own use.
	ready    func(Tx) bool
	reads    []read // that showed the condition false
	watching bool   // it has led, and seen to the condition
}

// Owed reports whether the leader may have a right to go before a newcomer. A newcomer
// asks after it has seen the condition hold, and then calls Serve or GiveWay.
func (q *Queue) Owed() bool { return q.due.Load() != nothingDue }

// join puts p last in line, or first if it has been in a line before and has waited as long
// as the leader. Only those who were waiting when p came can get ahead of it in that way.
func (q *Queue) join(p *place, again bool) {
	q.mu.Lock()
	if again && q.first != nil && !p.since.After(q.first.since) {
		p.next, q.first.prev, q.first = q.first, p, p
	} else if p.prev, q.last = q.last, p; p.prev != nil {
		p.prev.next = p
		q.mu.Unlock()
		return
	} else {
		q.first = p
	}
	q.updateDue()
	q.serveAndUnlock()
}

func (q *Queue) ledBy(p *place) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.first == p
}

// leave takes p out of line, unless it leads and stays is set. It reports whether it did.
func (q *Queue) leave(p *place, stays bool) bool {
	q.mu.Lock()
	switch {
	case q.first != p:
		q.unlink(p)
		q.mu.Unlock()
	case stays:
		q.mu.Unlock()
		return false
	default:
		q.dropLeader()
		q.serveAndUnlock()
	}
	if p.turn != nil {
		p.turn.End()
	}
	return true
}

func (q *Queue) unlink(p *place) {
	if p.next != nil {
		p.next.prev = p.prev
	} else {
		q.last = p.prev
	}
	if p.prev != nil {
		p.prev.next = p.next
	} else {
		q.first = p.next
	}
	p.prev, p.next = nil, nil
}

// dropLeader passes the lead on. A transaction wakes to evaluate the condition alone, and
// runs its body only if that holds. A request is left for the caller to serve.
func (q *Queue) dropLeader() {
	q.unlink(q.first)
	q.updateDue()
	if p := q.first; p != nil && p.request == nil {
		p.sleeper.ring()
	}
}

func (q *Queue) updateDue() {
	var due uint32 = nothingDue
	switch p := q.first; {
	case p == nil:
	case p.request != nil:
		due = serviceDue
	case p.turn != nil:
		due = wayDue
	}
	if q.due.Load() != due {
		q.due.Store(due)
	}
}
