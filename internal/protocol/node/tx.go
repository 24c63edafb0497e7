package node

import (
	"context"

	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/contention"
	"github.com/go-tmds/stm/internal/protocol/diag"
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Tx is one attempt of a general transaction or, if zero, a direct call. Any method that is given
// a running attempt may end it by panicking.
type Tx txn.Tx

// Direct reports whether tx is zero.
func (tx Tx) Direct() bool { return txn.Tx(tx).Direct() }

// InSnapshot reports whether tx reads a snapshot, as a View and a Watch do too. What it sees of a
// node then never changes. A witness may still prove invalid, and opening the node again cures that.
func (tx Tx) InSnapshot() bool { return txn.Tx(tx).InSnapshot() }

// Check panics unless tx is a running attempt.
func (tx Tx) Check() { txn.Tx(tx).Check() }

// CheckWrite panics unless tx is a running attempt that may write.
func (tx Tx) CheckWrite() { txn.Tx(tx).CheckWrite() }

// Edits returns a number that changes whenever tx writes or undoes a write. A witness does not show
// writes that tx makes after opening it, so an iterator compares Edits around its caller's loop body.
func (tx Tx) Edits() uint64 { return txn.Tx(tx).Edits() }

// Open returns a node as tx sees it, and keeps no witness. It is for a look at a node outside a
// search; a search uses a Cursor.
func (tx Tx) Open(c *Cell) Ref { return Ref{Node: c, Witness: txn.Tx(tx).Open(c)} }

// Visit is Open that keeps the witness at once, for every wake key. It is for a scan that steps to
// the next node with no search. The caller has yet to validate what it copies.
func (tx Tx) Visit(c *Cell) Witness {
	if tx.Direct() {
		return cell.Await(c)
	}
	w := txn.Tx(tx).Read(c)
	if cell.IsCopy(w) {
		txn.Tx(tx).KeepAgain(c, AnyKey)
	}
	return w
}

// CopyTo copies the payload of c, as the snapshot tx sees it, to dst.
func (tx Tx) CopyTo(dst mem.Ptr, c *Cell, l *Layout) {
	for {
		w := tx.Open(c)
		l.Peek(dst, w.Payload())
		if w.Valid() {
			return
		}
	}
}

// The following need a running attempt.

// Modify returns tx's private copy of a node, and keeps a witness of the original.
func (tx Tx) Modify(c *Cell, l *Layout) mem.Ptr { return txn.Tx(tx).Modify(c, l, AnyKey) }

// Reshape is Modify of a node that tx has kept, and on which the caller has planned a change. The
// copy is of the very version that r shows, so that positions in it are within bounds.
func (tx Tx) Reshape(r Ref, l *Layout) mem.Ptr {
	private := tx.Modify(r.Node, l)
	if !r.Valid() {
		txn.Tx(tx).Validate()
	}
	return private
}

// Retire makes tx change c's version, which fails c's witnesses and wakes its sleepers.
func (tx Tx) Retire(c *Cell) { txn.Tx(tx).Retire(c) }

// Fail ends the innermost running part of tx, or else its body, as if that had returned err.
func (tx Tx) Fail(err error) { txn.Tx(tx).Fail(err) }

// Nested runs body as a part of tx that a panic undoes.
func (tx Tx) Nested(body func()) {
	_ = txn.Tx(tx).Nested(func(txn.Tx) error { // no error can arise
		body()
		return nil
	})
}

// Run runs body as a general transaction on behalf of a direct call. It may run more than once.
//
//go:noinline
func Run(body func(Tx)) { txn.Run(txn.Action(body)) }

// RunContext is Run that gives up when ctx, which may be nil, ends.
//
//go:noinline
func RunContext(ctx context.Context, body func(Tx)) error {
	return txn.RunContext(ctx, txn.Action(body))
}

// Snapshot runs body once, on a snapshot, on behalf of a direct call.
//
//go:noinline
func Snapshot(body func(Tx)) { txn.RunSnapshot(txn.Action(body)) }

// Build is Run for a body that touches only a structure which nobody else can reach yet. It makes
// no commit, and so waits for nobody.
//
//go:noinline
func Build(body func(Tx)) { txn.Build(txn.Action(body)) }

// Within runs body in tx or, if that is zero, in a general transaction of its own.
func Within(tx Tx, body func(Tx)) {
	if tx.Direct() {
		Run(body)
	} else {
		body(tx)
	}
}

// directTries is how often a direct call may lose before it needs a general transaction's
// defences against starvation.
const directTries = 4

// Repeat calls try, a short transaction, until it reports true or has lost too often. In that case
// it reports false, and the caller turns to RunContext.
func Repeat(try func() bool) bool {
	for range directTries {
		if try() {
			return true
		}
	}
	return false
}

// Search calls try, an operation that reports false if a witness proved invalid, until it reports
// true. A direct call that keeps losing goes on in a general transaction, so try uses the Tx that
// it is given, and may be called again even after it has reported true.
func Search(tx Tx, try func(Tx) bool) {
	if tx.Direct() {
		if !Repeat(func() bool { return try(tx) }) {
			Run(func(tx Tx) { Search(tx, try) })
		}
		return
	}
	for tries := 1; !try(tx); tries++ {
		txn.Tx(tx).Stalled(tries)
	}
}

// Reruns reports whether TMDS_DEBUG=rerun is set, under which a callback's first result must go to Compute.
func Reruns() bool { return diag.Reruns() }

// Compute finishes a direct call that runs a user's callback between its read and its write, with no
// lock held and outside any transaction. The caller has done that once. Compute does not starve.
//
// commit writes the result, and reports false if what was read has changed. reads opens the cells that
// the call reads. again reads them, and runs the callback, once more.
//
//go:noinline
func Compute(commit func(Tx) bool, reads func(Tx), again func()) {
	var m contention.Manager
	defer m.Finish()
	if Reruns() {
		again()
	}
	for {
		var done bool
		if m.Reservation != nil {
			txn.RunFor(&m, func(tx txn.Tx) { done = commit(Tx(tx)) })
		} else {
			done = commit(Tx{})
		}
		if done {
			return
		}
		txn.Escalate(&m, txn.Action(reads))
		again()
	}
}
