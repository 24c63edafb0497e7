package core

import (
	"context"
	"runtime"
)

// A kind is a way of running a body.
type kind uint8

const (
	optimistic  kind = iota // Atomically
	snapshot                // reads pre-images, never writes
	irrevocable             // holds other writers back throughout
)

// A fate is what has been decided about an attempt.
type fate uint8

const (
	undecided  fate = iota
	conflicted      // to be undone and run again
	retried         // to be undone and run again once something it read has changed
	failed          // its innermost part, or else its body, is to end with an error
	discarded       // to be undone and run again, for TMDS_DEBUG=rerun
)

// A desc describes a general transaction. Descriptors are pooled, and other
// goroutines see only the activity.
type desc struct {
	id uint64 // rises at each start and end of an attempt

	kind    kind
	standIn bool // for a direct call, which Quiesce does not wait for
	fate    fate
	ended   bool // run has returned, and was not left by a panic or Goexit

	readSet
	writes writeSet
	nest   nesting

	lastLayout *Layout // that Replace has needed

	activity   *activity
	failure    error // that goes with the fate failed
	loss       loss  // that goes with the fate conflicted
	contention contention
	entering   entering
	waiting    waiting
	queuing    queuing
	epoch      *epoch   // of a snapshot
	reign      *reign   // of an Irrevocably
	suspect    *suspect // of a sampled conflict
}

// An unwinding is the panic value that ends an attempt early.
type unwinding struct{ d *desc }

// Error is for those who recover the value and print it.
func (unwinding) Error() string {
	return "tmds: the transaction is unwinding to run again; a recover in its body should re-panic this value"
}

// unwind ends the attempt. Its fate is recorded first, so that a recover in the
// body cannot undo it.
func (d *desc) unwind(f fate) {
	if d.fate == undecided {
		d.fate = f
	}
	panic(unwinding{d})
}

// transact runs body as a transaction. Here and below, ctx may be nil.
func transact(ctx context.Context, k kind, standIn bool, body func(Tx) error) error {
	d := newDesc(k, standIn)
	defer d.finish()
	return d.run(ctx, body)
}

func (d *desc) run(ctx context.Context, body func(Tx) error) (err error) {
	for discards := rerun && d.kind == optimistic; ; d.prepareRerun(ctx) {
		if ctx != nil {
			if err = ctx.Err(); err != nil {
				break
			}
			d.queuing.patience.ctx = ctx
		}
		if d.standIn {
			err = d.call(body)
		} else {
			err = callAwaited(d.activity, d, body)
		}
		if d.fate == failed {
			err = d.takeFailure()
		}
		if d.fate != undecided {
			continue
		}
		if discards {
			d.fate, discards = discarded, false
			continue
		}
		if err == nil && ctx != nil {
			err = ctx.Err()
		}
		if d.nest.committed = err == nil && d.commit(ctx); d.nest.committed || err != nil && d.validate() {
			break
		}
		d.fate = conflicted
	}
	d.ended = true
	return err
}

func (d *desc) takeFailure() (err error) {
	err, d.failure, d.fate = d.failure, nil, undecided
	return err
}

// begin starts an attempt.
func (d *desc) begin() Tx {
	if d.kind == irrevocable {
		d.reign = beginReign(d)
	}
	if !d.standIn {
		d.activity.begin()
	}
	if d.kind == snapshot { // after the activity, or Quiesce could miss a snapshot that sees the old state
		d.epoch = beginEpoch()
	}
	d.beginReading()
	d.id++
	return Tx{d, d.id}
}

// call runs body in a new attempt. It stops a panic that the attempt is not entitled to,
// one raised on a state that is no longer current, and lets any other go on with its
// stack intact.
func (d *desc) call(body func(Tx) error) error {
	tx, returned := d.begin(), false
	defer func() {
		if !returned && (d.fate != undecided || !d.validate()) {
			if d.fate == undecided {
				d.fate = conflicted
			}
			d.passOn(recover())
		}
	}()
	err := body(tx)
	returned = true
	return err
}

// callAwaited is call for an attempt that Quiesce waits for. Quiesce looks on its own
// stack for this name, and for the first argument.
//
//go:noinline
func callAwaited(a *activity, d *desc, body func(Tx) error) error {
	err := d.call(body)
	runtime.KeepAlive(a)
	return err
}

// passOn resumes a recovered panic if it unwinds an enclosing transaction, or reports
// a mistake made by a deferred call while this one was unwinding.
func (d *desc) passOn(recovered any) {
	if u, ok := recovered.(unwinding); ok && u.d != d || recovered == quiesceInside {
		panic(recovered)
	}
}

// end ends the attempt, gives up whatever others may be waiting for, and drops its writes.
func (d *desc) end() {
	d.id++
	d.activity.end(d.nest.committed && d.kind != snapshot)
	if d.epoch != nil {
		d.epoch.end()
		d.epoch = nil
	}
	if d.reign != nil {
		d.reign.end()
		d.reign = nil
	}
	if d.entering.work != 0 || d.entering.insists {
		d.entering.end()
	}
	if d.contention.claim != nil {
		d.contention.release()
	}
	if len(d.queuing.places)+len(d.queuing.supplied) != 0 {
		d.queuing.endAttempt(d.nest.committed)
	}
	if d.writes.filter != 0 {
		d.writes.reset()
	}
	if d.writes.sums.n != 0 {
		d.writes.sums = sums{}
	}
}

// prepareRerun undoes an attempt that is to run again, and waits until the next may
// start or ctx ends.
func (d *desc) prepareRerun(ctx context.Context) {
	if d.kind != optimistic {
		if d.fate == retried {
			panic("tmds: Retry reached the top of Snapshot or Irrevocably, whose body runs once; " +
				"wait in Atomically, or catch it with OrElse")
		}
		panic("tmds: internal error: a body that runs once met a conflict")
	}
	if d.fate == retried && !d.validate() { // do not even sleep on the strength of a state that never was
		d.fate = conflicted
	}
	d.loss.work, d.loss.readOnly = len(d.reads)+len(d.writes.list), len(d.writes.list)+d.writes.sums.n == 0
	d.end()
	d.nest.runHooks()

	d.suspect = nil
	switch d.fate {
	case retried:
		d.contention.finish()
		d.sleep(ctx)
	case conflicted:
		d.suspect = suspectIn(d.reads, d.loss.culprit)
		d.contention.escalate(ctx, d.loss)
	}
	d.reset()
	d.loss = loss{}
}

// reset forgets what the attempt read and what was decided about it.
func (d *desc) reset() {
	d.forgetReads()
	d.fate = undecided
	if d.waiting.conditions != nil || d.waiting.timed {
		d.waiting = waiting{}
	}
}

// finish ends the transaction, however it is being left.
func (d *desc) finish() {
	d.end()
	d.reset()
	d.contention.finish()
	if p := &d.queuing.patience; p.begun || p.ctx != nil {
		*p = patience{}
	}
	if d.suspect != nil {
		d.suspect = nil
	}
	d.nest.runHooks()
	// After a panic or Goexit the body's frames are still on the stack, where Quiesce
	// must not mistake them for those of the descriptor's next user.
	if d.ended {
		descs.Put(d)
	}
}
