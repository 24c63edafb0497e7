package core

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/go-tmds/stm/internal/protocol/clock"
)

// A kind is a way of running a body.
type kind uint8

const (
	optimistic  kind = iota // Atomically
	snapshot                // reads pre-images, never writes
	irrevocable             // holds the token throughout
)

// A fate is what has been decided about an attempt.
type fate uint8

const (
	undecided  fate = iota
	conflicted      // to be undone and run again
	retried         // to be undone and run again once something it read has changed
)

// A desc describes a general transaction. Descriptors are pooled, and only seq
// is shared between goroutines.
type desc struct {
	// seq rises at each start and end of an attempt. It is odd during one
	// that Quiesce must wait for.
	seq atomic.Uint64

	kind    kind
	standIn bool // for a direct call, which Quiesce does not wait for
	fate    fate

	readSet
	writes writeSet
	nest   nesting

	culprit    *cell          // the cell that the attempt lost on, if any
	cause      *atomic.Uint64 // the statistic that the loss counts towards
	contention contention
	waiting    waiting
	epoch      *epoch // of a snapshot
}

var descs = sync.Pool{New: func() any { return register(new(desc)) }}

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

func newDesc(k kind, standIn bool) *desc {
	d := descs.Get().(*desc)
	d.kind, d.standIn = k, standIn
	return d
}

func run[X Handle](ctx context.Context, d *desc, body func(X) error) error {
	defer d.finish()

	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		var err error
		if tx := d.begin(); d.standIn {
			err = call(tx, body)
		} else {
			err = callAwaited(tx, body)
		}
		if d.fate == undecided {
			if err == nil {
				err = ctx.Err()
			}
			if err == nil && d.commit(ctx) {
				d.nest.committed = true
				return nil
			}
			if err != nil && d.validate() {
				return err
			}
			d.fate = conflicted
		}
		d.prepareRerun(ctx)
	}
}

// begin starts an attempt.
func (d *desc) begin() Tx {
	if d.kind == irrevocable {
		d.contention.seize(d)
	}
	seq := d.seq.Load() + 1
	if d.standIn {
		seq++
	}
	d.seq.Store(seq)
	if d.kind == snapshot { // after seq, or Quiesce could miss a snapshot that sees the old state
		d.epoch = beginEpoch()
	}
	if era := clock.Era(); era != d.era {
		d.era, d.lastTime = era, 0
	}
	d.beginReading()
	return Tx{d, seq}
}

// call runs body. It stops a panic that the attempt is not entitled to, one
// raised on a state that is no longer current, and lets any other go on with
// its stack intact.
func call[X Handle](tx Tx, body func(X) error) error {
	returned := false
	defer func() {
		if d := tx.d; !returned && (d.fate != undecided || !d.validate()) {
			if d.fate == undecided {
				d.fate = conflicted
			}
			d.passOn(recover())
		}
	}()
	err := body(X(tx))
	returned = true
	return err
}

// callAwaited is call for an attempt that Quiesce waits for. Quiesce looks for this
// name on the stack, where it shows even when inlined.
func callAwaited[X Handle](tx Tx, body func(X) error) error { return call(tx, body) }

// passOn resumes a recovered panic if it unwinds an enclosing transaction.
func (d *desc) passOn(recovered any) {
	if u, ok := recovered.(unwinding); ok && u.d != d {
		panic(u)
	}
}

// end ends the attempt and gives up whatever others may be waiting for.
func (d *desc) end() {
	raceAttemptEnded()
	d.seq.Store(d.seq.Load()&^1 + 2)
	if d.epoch != nil {
		d.epoch.end()
		d.epoch = nil
	}
	if d.contention.score != 0 {
		d.contention.release()
	}
	if len(d.waiting.places) != 0 {
		d.waiting.leaveQueues()
	}
}

// prepareRerun undoes an attempt that conflicted or retried, and waits until
// the next may start or ctx ends.
func (d *desc) prepareRerun(ctx context.Context) {
	if d.kind == snapshot || d.kind == irrevocable {
		if d.fate == retried {
			panic("tmds: Retry reached the top of Snapshot or Irrevocably, whose body runs once; " +
				"wait in Atomically, or catch it with OrElse")
		}
		panic("tmds: internal error: a body that runs once met a conflict")
	}
	// Do not even sleep on the strength of a state that never was.
	sleeps := d.fate == retried && d.validate()
	lost := loss{len(d.reads) + len(d.writes.list), d.culprit, len(d.writes.list) == 0}
	d.end()
	d.writes.reset()
	d.nest.runHooks()

	if sleeps {
		d.contention = contention{}
		d.sleep(ctx)
	} else {
		d.cause.Add(1)
		d.contention.escalate(ctx, lost, readCells)
	}
	d.reset()
}

// reset forgets what the attempt read and what was decided about it.
func (d *desc) reset() {
	d.resetReads()
	d.fate = undecided
	if d.cause != nil {
		d.culprit, d.cause = nil, nil
	}
	if len(d.waiting.conditions) != 0 {
		d.waiting.conditions = nil
	}
}

// finish ends the transaction, however it is being left.
func (d *desc) finish() {
	d.end()
	d.writes.reset()
	d.reset()
	if d.contention.score != 0 {
		d.contention = contention{}
	}
	d.nest.runHooks() // if one panics, d is left to the collector
	descs.Put(d)
}
