package engine

import (
	"context"

	"github.com/go-tmds/stm/internal/protocol/node"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Tx is one attempt of a general transaction, or if zero, none. Any method of
// this package that takes a running Tx may end the attempt by panicking, so
// callers hold no lock of their own.
type Tx txn.Tx

// Check panics unless tx is a running attempt. A container's In method calls
// it, so that a zero tmds.Tx is not taken for a direct call.
func (tx Tx) Check() { txn.Tx(tx).Check() }

// CheckWrite is Check that also panics in a Snapshot. Writing does that anyway;
// this is for methods that write only on some inputs.
func (tx Tx) CheckWrite() { txn.Tx(tx).CheckWrite() }

// Edits returns a number that changes whenever tx writes or undoes a write. A
// view does not show writes that tx makes after opening it, so an iterator
// compares Edits around its caller's loop body to learn that it must look again.
// For the zero Tx it is 0.
func (tx Tx) Edits() uint64 { return txn.Tx(tx).Edits() }

// Run runs body as a general transaction on behalf of a direct call that is too
// large for a short one, or that keeps losing. Unlike tmds.Atomically, it is not
// something that tmds.Quiesce waits for. The body may run more than once.
//
//go:noinline
func Run(body func(Tx)) { txn.Run(txn.Action(body)) }

// RunContext is [Run] for a direct call that may wait. If ctx ends first, it has
// written nothing and returns ctx.Err(); discard whatever body assigned.
//
//go:noinline
func RunContext(ctx context.Context, body func(Tx)) error {
	return txn.RunContext(ctx, txn.Action(body))
}

// Snapshot is tmds.Snapshot on behalf of a direct call, so tmds.Quiesce does not wait for it.
//
//go:noinline
func Snapshot(body func(Tx)) { txn.RunSnapshot(txn.Action(body)) }

// Search calls try, a read that reports false if a view it opened proved invalid,
// until it reports true. If tx is zero and try keeps failing, Search goes on inside
// a transaction of its own, which cannot starve; so try uses the Tx it is given.
//
//go:noinline
func Search(tx Tx, try func(Tx) bool) {
	node.Search(node.Tx(tx), func(tx node.Tx) bool { return try(Tx(tx)) })
}

// A Queue lines up the transactions that wait for one [Condition], such as "not
// empty", so that a write re-runs one of them at a time, and only while the
// condition holds. A plain Retry would re-run them all.
//
// The zero Queue is ready to use. It must not be copied.
type Queue txn.Queue

// A Condition is a predicate on the Vars of a container.
type Condition interface {
	// Ready evaluates the condition, and leaves witnesses that any commit which
	// makes it true will change. It does not write. It is also called after the
	// attempt has ended, with another Tx, so it uses only the Tx that it is given.
	Ready(tx Tx) bool
}

// Await returns if c holds in tx. Otherwise it retries, as tmds.Tx.Retry does,
// and waits its turn in q. All who wait in one Queue pass conditions that hold in the same states.
//
// Call it before reading what c reads: a Var read earlier wakes the transaction
// whether or not it is first in line.
func (q *Queue) Await(tx Tx, c Condition) { txn.Await(tx, (*txn.Queue)(q), c) }
