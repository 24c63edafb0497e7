package core

import (
	"context"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// An Errand is a direct call that any goroutine can make for a sleeping caller.
type Errand interface {
	// Try makes the call if it can. It runs under the Queue's lock, so it runs no user
	// code, and waits for nothing but a locked cell.
	Try() Verdict
}

// A Verdict is how an Errand's Try ended.
type Verdict uint8

const (
	// Served means that the call has been made.
	Served Verdict = iota
	// Blocked means that the Queue's condition is false.
	Blocked
	// Declined means that the caller has to make the call itself, with [Request.Run].
	Declined
)

// A Request is a direct call's place in a Queue. It can be used again once the call has ended.
//
// No wake-up is lost, provided that every commit which may make the condition true is
// followed by Serve. A writer publishes and then loads Queue.due. Whoever makes a request
// the leader stores due and then tries the errand. One of the two sees the other.
type Request struct {
	place   place
	sleeper sleeper
	bell    chan struct{} // for every sleep outside a testing/synctest bubble

	errand Errand
	done   <-chan struct{} // the context's
	served bool            // guarded by the queue's lock until the bell rings
}

// Wait sleeps in q until somebody has run e, and reports true. If it reports false, r is
// still in line, and the caller must call Run. ctx may be nil.
func (r *Request) Wait(ctx context.Context, q *Queue, e Errand) (served bool) {
	checkNotReigning(ctx)
	now := time.Now()
	if park.InBubble(now) { // a channel belongs to the bubble that made it
		r.sleeper.bell = make(chan struct{}, 1)
	} else if r.sleeper.bell = r.bell; r.bell == nil {
		r.bell = make(chan struct{}, 1)
		r.sleeper.bell = r.bell
	}
	p := &r.place
	p.queue, p.sleeper, p.since, p.request = q, &r.sleeper, now, r
	r.errand, r.done, r.served = e, park.Done(ctx), false
	q.join(p, false)

	stats.sleeps.Add(1)
	if !park.Receive(ctx, r.sleeper.bell, 0) && !q.withdraw(p) {
		park.Receive(nil, r.sleeper.bell, 0) // the verdict is in, and its ring on the way
	}
	if r.done = nil; r.served {
		p.queue = nil
	}
	return r.served
}

// withdraw keeps p's errand from being tried, and reports false if it is too late for that.
func (q *Queue) withdraw(p *place) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	pending := p.request != nil
	p.request = nil
	q.updateDue()
	return pending
}

// Run is RunContext for a call that was not served. The transaction takes over its place
// in line and the time it has waited.
func (r *Request) Run(ctx context.Context, body func(Tx)) error {
	defer r.reset()
	d := newDesc(optimistic, true)
	defer d.finish()
	d.queuing.places = append(d.queuing.places, &r.place)
	d.queuing.patience = patience{since: r.place.since, begun: true, sleeps: 1}
	return d.run(ctx, infallible(body).run)
}

// reset follows r's leaving the line, in which it may have been rung as a successor.
func (r *Request) reset() {
	r.place.queue = nil
	select {
	case <-r.sleeper.bell:
	default:
	}
}

func (r *Request) try() Verdict {
	select {
	case <-r.done:
		return Declined
	default:
		return r.errand.Try()
	}
}

// Serve runs the errands of the requests at the head of q, as far as the condition holds.
func (q *Queue) Serve() {
	if q.due.Load() == serviceDue {
		q.serve()
	}
}

func (q *Queue) serve() {
	q.mu.Lock()
	q.serveAndUnlock()
}

// serveAndUnlock reports whether it served anybody. It wakes those after the unlock, since
// that may take a system call.
func (q *Queue) serveAndUnlock() bool {
	var served *place
	for tail := &served; q.first != nil && q.first.request != nil; {
		p := q.first
		r := p.request
		verdict := r.try()
		if verdict == Blocked {
			break
		}
		if p.request = nil; verdict == Declined {
			q.updateDue()
			p.sleeper.ring()
			break
		}
		r.served = true
		q.dropLeader()
		*tail, tail = p, &p.next
	}
	q.mu.Unlock()
	for p := served; p != nil; {
		next := p.next
		p.next = nil
		p.sleeper.ring() // after which p is its owner's again
		p = next
	}
	return served != nil
}
