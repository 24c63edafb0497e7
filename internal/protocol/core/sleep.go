package core

import (
	"context"
	"time"

	"github.com/go-tmds/stm/internal/protocol/park"
)

// waiting is what an attempt waits for, besides its witnesses.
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

// sleep returns when something that the retried attempt read has changed, its deadline
// has come, or ctx has ended.
func (d *desc) sleep(ctx context.Context) {
	if !d.waiting.timed {
		d.checkWakes(ctx)
	}
	s := &sleeper{bell: make(chan struct{}, 1)}
	defer s.unwatch()

	from := 0
	for _, c := range d.waiting.conditions {
		if !s.watch(d.reads[from:c.from]) {
			return
		}
		from = c.to
	}
	if !s.watch(d.reads[from:]) {
		return
	}
	if len(d.waiting.conditions) != 0 {
		d.queuing.join(s, d.waiting.conditions, d.reads)
		defer d.wakeInQueues(ctx)
	}

	stats.sleeps.Add(1)
	for !s.changed.Load() && d.queuing.lead() {
		var limit time.Duration
		if d.waiting.timed {
			if limit = time.Until(d.waiting.deadline); limit <= 0 {
				return
			}
		}
		if !park.Receive(ctx, s.bell, limit) {
			return
		}
	}
}

// checkWakes panics if nothing could end a sleep that has no deadline.
func (d *desc) checkWakes(ctx context.Context) {
	if len(d.reads) == 0 {
		panic("tmds: Retry in a transaction that read nothing would sleep for ever; " +
			"read what it waits for through In(tx)")
	}
	checkNotReigning(ctx)
}

func checkNotReigning(ctx context.Context) {
	if r := currentMode.Load().reigning(); r != nil && park.Done(ctx) == nil && r.goroutine == park.Goroutine() {
		panic("tmds: a wait inside Irrevocably would never end, because other writers wait too; " +
			"wait before calling Irrevocably")
	}
}
