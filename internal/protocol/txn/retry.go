package txn

import (
	"context"
	"time"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/park"
)

// waiting is what an attempt waits for, besides a change to its witnesses.
type waiting struct {
	conditions []condition

	deadline time.Time // the earliest that the attempt gave to RetryUntil, if timed
	timed    bool
}

// Retry undoes the attempt, and runs it again once something it read has changed.
func (tx Tx) Retry() { tx.live().unwind(retried) }

// RetryUntil returns if t has come. Otherwise it is Retry that also wakes at t.
func (tx Tx) RetryUntil(t time.Time) {
	d := tx.live()
	if !time.Now().Before(t) {
		return
	}
	if w := &d.waiting; !w.timed || t.Before(w.deadline) {
		w.deadline, w.timed = t, true
	}
	d.unwind(retried)
}

// A sleeper is a goroutine in Retry, or in a direct call that waits in a Queue.
type sleeper struct {
	cell.Sleeper

	// bell holds at most one ring. Unless the sleeper has been woken by a change, a ring comes
	// from a Queue.
	bell chan struct{}
}

func (s *sleeper) ring() {
	select {
	case s.bell <- struct{}{}:
	default:
	}
}

// sleep returns when something that the retried attempt read has changed, its deadline has come,
// or its context has ended.
func (d *desc) sleep() {
	if !d.waiting.timed {
		d.checkWakes()
	}
	// Each sleep has its own channel, which then belongs to its testing/synctest bubble.
	s := &sleeper{bell: make(chan struct{}, 1)}
	s.Wake = s.ring
	defer s.Unsubscribe()

	// The witnesses of a condition are left to whoever leads its queue.
	from := 0
	for _, c := range d.waiting.conditions {
		if !s.Subscribe(d.reads[from:c.from]) {
			return
		}
		from = c.to
	}
	if !s.Subscribe(d.reads[from:]) {
		return
	}
	if len(d.waiting.conditions) != 0 {
		d.queuing.join(s, d.waiting.conditions, d.reads)
		defer d.wakeInQueues()
	}

	diag.Stats.Sleeps.Inc()
	for !s.Woken() && d.queuing.lead() {
		var limit time.Duration
		if d.waiting.timed {
			limit = time.Until(d.waiting.deadline)
			if limit <= 0 {
				return
			}
		}
		if !park.Receive(d.ctx, s.bell, limit) {
			return
		}
	}
}

// checkWakes panics if nothing could end a sleep that has no deadline.
func (d *desc) checkWakes() {
	if len(d.reads) == 0 {
		panic("tmds: Retry in a transaction that read nothing would sleep for ever; " +
			"read what it waits for through In(tx)")
	}
	checkNotIrrevocable(d.ctx)
}

func checkNotIrrevocable(ctx context.Context) {
	if park.Done(ctx) == nil && contention.HoldsToken() {
		panic("tmds: a wait inside Irrevocably would never end, because other writers wait too; " +
			"wait before calling Irrevocably")
	}
}
