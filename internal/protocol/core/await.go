package core

import (
	"context"
	"slices"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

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

// queuing is a transaction's business with queues.
type queuing struct {
	places   []*place // those that it leads stay through its next attempt
	supplied []*Queue // whose conditions the attempt may have made true
	patience patience
}

// patience is how long a transaction has waited in queues, over all its attempts.
type patience struct {
	ctx    context.Context // the transaction's, or nil
	since  time.Time
	begun  bool
	sleeps int
	lease  time.Duration // of its next turn, beyond firstLease
}

// A transaction starves if it has to sleep again after starvingTime, as a sync.Mutex's waiter
// does, or after starvingSleeps, since a testing/synctest bubble's clock may stand still.
const (
	starvingTime   = time.Millisecond
	starvingSleeps = 16
)

// Await returns if c holds in tx, and otherwise retries, waiting in q.
func Await[X Handle](tx X, q *Queue, c Condition[X]) {
	d := Tx(tx).live()
	from := len(d.reads)
	d.sawOwn = false
	d.seal() // the condition's witnesses must be complete by themselves
	if c.Ready(tx) {
		return
	}
	// A condition that the attempt's own writes had a say in is not the one
	// that the others in q wait for.
	if !d.sawOwn {
		ready := func(tx Tx) bool { return c.Ready(X(tx)) }
		d.waiting.conditions = append(d.waiting.conditions, condition{q, ready, from, len(d.reads)})
		d.seal() // a later read of these cells needs a watch of its own
	}
	d.unwind(retried)
}

// waitingSince returns when the transaction first waited, which may be now.
func (p *patience) waitingSince() time.Time {
	if !p.begun {
		p.since, p.begun = time.Now(), true
	}
	return p.since
}

func (g *queuing) join(s *sleeper, conditions []condition, reads []read) {
	since, again := g.patience.waitingSince(), g.patience.sleeps > 0
	starves := again && (g.patience.sleeps >= starvingSleeps || time.Since(since) >= starvingTime)
	g.patience.sleeps++
	for _, c := range conditions {
		p := &place{queue: c.queue, sleeper: s, since: since, ready: c.ready, reads: reads[c.from:c.to]}
		if starves {
			p.turn = new(park.Turn)
			p.turn.Init(firstLease + g.patience.lease)
		}
		g.places = append(g.places, p)
		c.queue.join(p, again)
	}
}

// lead sees to the conditions of the queues in which the sleeper has come first. It
// reports false if one of them holds, or changes too fast to be watched.
func (g *queuing) lead() bool {
	for _, p := range g.places {
		if p.watching || !p.queue.ledBy(p) {
			continue
		}
		if p.watching = true; p.sleeper.watch(p.reads) {
			continue
		}
		var ready bool
		Run(func(tx Tx) {
			ready = p.ready(tx)
			p.reads = slices.Clone(tx.d.reads)
		})
		if ready || !p.sleeper.watch(p.reads) {
			return false
		}
	}
	return true
}

// wakeInQueues leaves the queues that the transaction does not lead. If it has a turn, its next
// attempt gets a claim too, or a conflict could waste that.
func (d *desc) wakeInQueues(ctx context.Context) {
	g := &d.queuing
	g.places = slices.DeleteFunc(g.places, func(p *place) bool { return p.queue.leave(p, true) })
	if len(g.places) != 0 && g.places[0].turn != nil {
		d.contention.draw().extendLease(firstLease + g.patience.lease)
		d.contention.stake(ctx, loss{})
	}
}

// endAttempt serves the queues that a committed attempt supplied, and leaves those that it led.
func (g *queuing) endAttempt(committed bool) {
	for _, p := range g.places {
		if p.queue.leave(p, false); p.turn != nil && p.turn.Expired() {
			g.patience.lease = min(2*g.patience.lease+firstLease, longestLease)
		}
	}
	if len(g.places) != 0 {
		g.places = emptied(g.places)
	}
	for i, q := range g.supplied {
		if g.supplied[i] = nil; committed {
			q.Serve()
		}
	}
	g.supplied = g.supplied[:0]
}

// ServeAfter has Serve called once tx, a running attempt, has committed.
func (q *Queue) ServeAfter(tx Tx) {
	const recent = 8 // a longer search would cost more than a duplicate
	if g := &tx.d.queuing; !slices.Contains(g.supplied[max(0, len(g.supplied)-recent):], q) {
		g.supplied = append(g.supplied, q)
	}
}

// GiveWay lets the leader go first, if it has that right and has waited no less than tx.
// It reports whether it did, and then what tx has seen of the condition is out of date.
//
// It waits within the attempt, for a lease at most. To retry instead would tell an OrElse
// that the condition is false.
func (q *Queue) GiveWay(tx Tx) bool {
	d := tx.live()
	g := &d.queuing
	// The leader could not commit past an Irrevocably or a claim, nor use what tx has yet to commit.
	if d.kind != optimistic || d.contention.claim != nil || slices.Contains(g.supplied, q) {
		return false
	}
	since := g.patience.waitingSince()
	q.mu.Lock()
	p := q.first
	switch {
	case p == nil || p.since.After(since) || slices.Contains(g.places, p):
	case p.request != nil:
		return q.serveAndUnlock()
	case p.turn != nil && !p.turn.Over():
		p.sleeper.changed.Store(true) // so that its turn ends, even if another newcomer has been quicker
		p.sleeper.ring()
		q.mu.Unlock()
		return p.turn.Outlast(g.patience.ctx) // if that has ended, tx will not commit
	}
	q.mu.Unlock()
	return false
}
