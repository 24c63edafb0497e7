package txn

import (
	"context"
	"runtime"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/short"
	"github.com/go-tmds/stm/internal/protocol/snapshot"
)

// transact runs body as d's transaction, and gives d back to the pool.
func (d *desc) transact(ctx context.Context, body func(Tx) error) error {
	defer d.finish()
	return d.run(ctx, body)
}

// run makes attempts until one has an outcome, or ctx ends.
func (d *desc) run(ctx context.Context, body func(Tx) error) (err error) {
	var rerun diag.Rerun
	for {
		if ctx != nil {
			d.ctx, err = ctx, ctx.Err()
			if err != nil {
				break
			}
		}

		if d.internal {
			err = d.call(body)
		} else {
			err = callAwaited(d.activity, d, body)
		}
		if d.fate == failed {
			err = d.takeFailure()
		}
		if d.fate == undecided && d.kind == optimistic && rerun.Due() {
			d.fate = discarded
		}

		if d.fate == undecided {
			if err == nil && ctx != nil {
				err = ctx.Err()
			}
			if err == nil && d.commit() {
				d.committed = true
				break
			}
			if err != nil && d.validate() { // the error comes from a state that existed
				break
			}
			d.fate = conflicted
		}
		d.prepareRerun()
	}
	d.returned = true
	return err
}

func (d *desc) takeFailure() (err error) {
	err, d.failure, d.fate = d.failure, nil, undecided
	return err
}

// An unwinding is the panic value that ends an attempt early.
type unwinding struct{ d *desc }

// Error is for those who recover the value and print it.
func (unwinding) Error() string {
	return "tmds: the transaction is unwinding to run again; a recover in its body should re-panic this value"
}

// unwind ends the attempt. It records the fate first, so that a recover in the body cannot undo that.
func (d *desc) unwind(f fate) {
	if d.fate == undecided {
		d.fate = f
	}
	panic(unwinding{d})
}

// begin starts an attempt.
func (d *desc) begin() Tx {
	if d.kind == irrevocable {
		d.token = contention.AwaitToken(&d.reads)
		awaitOvertaken()
		d.token.Hold()
	}
	if !d.internal {
		d.activity.begin()
	}
	// The activity comes first, or Quiesce could miss a snapshot that sees the old state.
	if d.kind >= reading && d.snapshot == nil {
		d.snapshot = snapshot.Open()
	}
	d.beginReading()
	d.id++
	return Tx{d, d.id}
}

// call runs body in a new attempt. A panic that was raised on a state which is no longer current
// only makes the attempt run again. Any other goes on, with its stack intact.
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

// callAwaited is call for an attempt that Quiesce waits for. Quiesce looks on its own stack for
// this name, and for the first argument.
//
//go:noinline
func callAwaited(a *activity, d *desc, body func(Tx) error) error {
	err := d.call(body)
	runtime.KeepAlive(a)
	return err
}

// passOn resumes a recovered panic if it unwinds an enclosing transaction, or reports a mistake
// that a deferred call made while this one was unwinding.
func (d *desc) passOn(recovered any) {
	if u, ok := recovered.(unwinding); ok && u.d != d || recovered == quiesceInside {
		panic(recovered)
	}
}

// commit makes the attempt's writes visible. It fails if a witness has changed, or if the context
// ends while it waits.
func (d *desc) commit() bool {
	ws := &d.writes
	if ws.sums.n != 0 {
		d.enterSums()
	}
	if len(ws.list) == 0 {
		return len(d.reads) == 0 || d.validate()
	}
	if d.kind == building {
		ws.apply()
		return true
	}

	var x short.Commit // a literal would be built aside and then copied
	x.Reads, x.Writes, x.Position = d.reads, ws.list, ws.position
	x.Manager, x.Irrevocable = &d.manager, d.kind == irrevocable
	switch x.Prepare(d.ctx) {
	case short.ReadChanged:
		d.foundChanged(x.Stale())
		return false
	case short.ReadLocked:
		d.loss = contention.Loss{Cause: &diag.Stats.LockedReads, Cell: x.Stale().Cell()}
		return false
	case short.HeldBack:
		d.loss = contention.Loss{Cause: &diag.Stats.HeldBack}
		return false
	}
	ws.apply()
	x.Publish()
	for _, k := range ws.otherKeys {
		cell.Wake(k.cell, x.Version(), k.key)
	}
	return true
}

// end ends the attempt. It gives up whatever others may be waiting for, and drops the writes.
func (d *desc) end() {
	d.id++
	if !d.internal {
		d.activity.end(d.committed && d.kind < reading)
	}
	if d.kind != optimistic {
		d.endSpecial()
	}
	d.clock.Release()
	d.manager.Release()
	if len(d.queuing.waiters)|len(d.queuing.supplied) != 0 {
		d.queuing.endAttempt(d.committed)
	}
	if d.writes.edits != 0 {
		d.writes.reset()
	}
}

// endSpecial gives up the snapshot or the token of an attempt that has one.
func (d *desc) endSpecial() {
	switch {
	case d.snap != nil:
		d.snap.leave()
	case d.snapshot != nil:
		d.snapshot.Close()
	case d.token != nil:
		d.token.Release()
	}
	d.snap, d.snapshot, d.token = nil, nil, nil
}

// prepareRerun undoes an attempt that is to run again, and waits until the next may start or the
// context ends.
func (d *desc) prepareRerun() {
	if d.kind != optimistic {
		if d.fate == retried {
			panic("tmds: Retry reached the top of Snapshot, View, Watch or Irrevocably, whose body runs once; " +
				"wait in Atomically, or catch it with OrElse")
		}
		panic("tmds: internal error: a body that runs once met a conflict")
	}
	if d.fate == retried && !d.validate() { // do not even sleep on the strength of a state that never was
		d.fate = conflicted
	}
	d.loss.Work = len(d.reads) + len(d.writes.list)
	d.loss.ReadOnly = len(d.writes.list)+d.writes.sums.n == 0
	d.end()
	d.nest.runHooks(false)

	d.suspect = nil
	switch d.fate {
	case retried:
		d.manager.Finish()
		d.sleep()
	case conflicted:
		d.suspect = suspectIn(d.reads, d.loss.Cell)
		d.manager.Escalate(d.ctx, d.loss)
	}
	d.reset()
	d.loss = contention.Loss{}
}

// reset forgets what the attempt read, and what was decided about it.
func (d *desc) reset() {
	d.forgetReads()
	d.fate = undecided
	if d.pace.active {
		d.pace = pace{}
	}
	if d.waiting.conditions != nil || d.waiting.timed {
		d.waiting = waiting{}
	}
}

// finish ends the transaction, however it is being left.
func (d *desc) finish() {
	d.end()
	d.reset()
	d.manager.Finish()
	if d.ctx != nil || d.suspect != nil || d.queuing.history.begun {
		d.ctx, d.suspect, d.queuing.history = nil, nil, waitHistory{}
	}
	committed := d.committed
	d.committed = false
	d.nest.runHooks(committed)
	// After a panic or Goexit the body's frames are still on the stack, where Quiesce must not
	// mistake them for those of the descriptor's next user. So the descriptor is dropped.
	if d.returned {
		descs.Put(d)
	}
}
