package txn

import (
	"slices"
	"time"

	"github.com/go-tmds/stm/internal/protocol/contention"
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

// queuing is a transaction's business with wait queues.
type queuing struct {
	waiters  []*waiter // those that lead their queues stay through the next attempt
	supplied []*Queue  // whose conditions the attempt may have made true
	history  waitHistory
}

// A waitHistory is how a transaction has fared in wait queues, over all its attempts.
type waitHistory struct {
	since     time.Time
	begun     bool
	sleeps    int
	extraTerm time.Duration // of its next lease, beyond contention.FirstTerm
	overtaken bool          // by an Irrevocably, while it was starving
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
	// A condition that the attempt's own writes had a say in is not the one that the others
	// in q wait for. Such an attempt sleeps on its own, as after Retry.
	if !d.sawOwn {
		ready := func(tx Tx) bool { return c.Ready(X(tx)) }
		d.waiting.conditions = append(d.waiting.conditions, condition{q, ready, from, len(d.reads)})
		d.seal() // a later read of these cells needs a subscription of its own
	}
	d.unwind(retried)
}

// waitingSince returns when the transaction first waited, which may be now.
func (h *waitHistory) waitingSince() time.Time {
	if !h.begun {
		h.since, h.begun = time.Now(), true
	}
	return h.since
}

func (h *waitHistory) term() time.Duration { return contention.FirstTerm + h.extraTerm }

// join puts s in the queue of each condition.
func (g *queuing) join(s *sleeper, conditions []condition, reads readList) {
	h := &g.history
	since, again := h.waitingSince(), h.sleeps > 0
	starves := again && (h.sleeps >= starvingSleeps || time.Since(since) >= starvingTime)
	h.sleeps++
	for _, c := range conditions {
		w := &waiter{queue: c.queue, sleeper: s, since: since, ready: c.ready, reads: reads[c.from:c.to]}
		if starves {
			w.lease = new(park.Lease)
			w.lease.Init(h.term())
			if h.overtaken {
				overtaken.add(w)
			}
		}
		g.waiters = append(g.waiters, w)
		c.queue.join(w, again)
	}
}

// lead looks after the conditions of the queues in which the sleeper has come first. It reports
// false if one of them holds, or changes too fast to be subscribed to.
func (g *queuing) lead() bool {
	for _, w := range g.waiters {
		if w.subscribed || !w.queue.ledBy(w) {
			continue
		}
		w.subscribed = true
		if w.sleeper.Subscribe(w.reads) {
			continue
		}
		var ready bool
		Run(func(tx Tx) {
			ready = w.ready(tx)
			w.reads = slices.Clone(tx.d.reads)
		})
		if ready || !w.sleeper.Subscribe(w.reads) {
			return false
		}
	}
	return true
}

// leave is Queue.leave for one of the transaction's waiters.
func (g *queuing) leave(w *waiter, stays bool) bool {
	if !w.queue.leave(w, stays) {
		return false
	}
	if g.history.overtaken {
		overtaken.remove(w)
	}
	g.history.overtaken = g.history.overtaken || w.overtaken
	return true
}

// wakeInQueues leaves the queues that the transaction does not lead. If it is starving, its next
// attempt gets a reservation too, or a conflict could waste its lease.
func (d *desc) wakeInQueues() {
	g := &d.queuing
	g.waiters = slices.DeleteFunc(g.waiters, func(w *waiter) bool { return g.leave(w, true) })
	if len(g.waiters) != 0 && g.waiters[0].lease != nil {
		d.manager.ReserveFor(d.ctx, g.history.term())
	}
}

// endAttempt leaves the queues that the attempt led, and serves those that it has supplied.
func (g *queuing) endAttempt(committed bool) {
	for _, w := range g.waiters {
		g.leave(w, false)
		if w.lease != nil && w.lease.Expired() {
			g.history.extraTerm = min(g.history.extraTerm+g.history.term(), contention.LongestTerm)
		}
	}
	if len(g.waiters) != 0 {
		g.waiters = emptied(g.waiters)
	}
	for i, q := range g.supplied {
		g.supplied[i] = nil
		if committed {
			q.Serve()
		}
	}
	g.supplied = g.supplied[:0]
}

// ServeAfter has q.Serve called once tx, a running attempt, has committed.
func (tx Tx) ServeAfter(q *Queue) {
	const recent = 8 // a longer search would cost more than a duplicate
	g := &tx.d.queuing
	if !slices.Contains(g.supplied[max(0, len(g.supplied)-recent):], q) {
		g.supplied = append(g.supplied, q)
	}
}

// GiveWay lets the leader of q go first, if it has that right and has waited no less than tx.
// It reports whether it did, and then what tx has seen of the condition is out of date.
//
// It waits within the attempt, for a lease at most. To retry instead would tell an OrElse that
// the condition is false.
func (tx Tx) GiveWay(q *Queue) bool {
	d := tx.live()
	g := &d.queuing
	if d.kind == irrevocable {
		q.noteOvertaken()
	}
	// The leader could not commit past the token or a reservation, nor use what tx has yet to commit.
	if d.kind != optimistic || d.manager.Reservation != nil || slices.Contains(g.supplied, q) {
		return false
	}
	since := g.history.waitingSince()
	q.mu.Lock()
	w := q.first
	switch {
	case w == nil || w.since.After(since) || slices.Contains(g.waiters, w):
	case w.call != nil:
		return q.serveAndUnlock()
	case w.lease != nil && !w.lease.Over():
		w.sleeper.Interrupt() // so that its lease ends, even if another newcomer has been quicker
		q.mu.Unlock()
		return w.lease.Await(d.ctx) // if the context has ended, tx will not commit
	}
	q.mu.Unlock()
	return false
}
