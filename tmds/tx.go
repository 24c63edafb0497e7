package tmds

import (
	"time"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Tx is one run of a transaction's body. Pass it by value, and to a container's
// In method. It serves one goroutine at a time; using it, or a view made from it,
// after the body has returned panics.
//
// Authors of containers convert it with engine.Tx(tx).
type Tx engine.Tx

// Retry undoes the transaction, sleeps until something that it read has changed,
// and runs it again. It does not return.
//
// The sleep uses no CPU and misses no change, be it to a key that was absent or a
// range that was empty, but it may end for nothing. Retry panics if the transaction
// has read nothing, or if no [Tx.OrElse] catches it in [Snapshot] or [Irrevocably].
func (tx Tx) Retry() { txn.Tx(tx).Retry() }

// RetryUntil returns at once if t has come. Otherwise it is [Tx.Retry] that also wakes
// at t, and so needs no earlier read. Under [Tx.OrElse] the earliest time of all the
// branches wakes the transaction.
//
// It starts no goroutine, leaves no timer behind, and follows the clock of a
// testing/synctest bubble. Compute t outside the body, or read it from a container: a
// time.Now().Add(d) in the body moves on with every run.
func (tx Tx) RetryUntil(t time.Time) { txn.Tx(tx).RetryUntil(t) }

// OrElse runs the branches in order, each as [Tx.Nested] would, and returns the
// result of the first that does not call [Tx.Retry]. The writes of those that did
// are undone. If all retry, so does OrElse, and a change to what any of them read
// wakes the transaction.
//
//go:noinline
func (tx Tx) OrElse(branches ...func(Tx) error) error { return txn.OrElse(tx, branches) }

// Nested runs fn as a part of the transaction and returns its error. An error or a
// panic undoes fn's writes and hooks, and no others. What fn read stays part of
// the transaction. Views made outside fn work inside it.
//
//go:noinline
func (tx Tx) Nested(fn func(Tx) error) error { return txn.Tx(tx).Nested(txn.Body(fn)) }

// OnCommit arranges for fn to run once, after the transaction has committed and
// outside it. Hooks run in the order they were registered, and one that panics
// does not skip the others. Hooks of different transactions may run in any order, even
// if one committed before the other.
func (tx Tx) OnCommit(fn func()) { txn.Tx(tx).OnCommit(fn) }

// OnAbort arranges for fn to run when the current attempt or nested part is undone:
// by an error, a panic, a conflict or [Tx.Retry]. Hooks run newest first, and one
// that panics does not skip the others. fn must not use tx.
func (tx Tx) OnAbort(fn func()) { txn.Tx(tx).OnAbort(fn) }
