package node

import (
	"context"

	"github.com/go-tmds/stm/internal/protocol/park"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

type (
	// HandOff is the operation of a sleeping direct call, which whoever makes it possible carries out.
	HandOff = txn.HandOff
	// Result is how a try at a HandOff ended.
	Result = txn.Result
)

// The results of a hand-off.
const (
	Served   = txn.Served
	Blocked  = txn.Blocked
	Lost     = txn.Lost
	Declined = txn.Declined
)

// A Queue is a wait queue: it lines up those who wait for one Condition, so that a change wakes one of
// them and not all. The zero Queue is empty.
type Queue txn.Queue

// Owed reports whether the first in line may have a right to go before a newcomer. A newcomer asks after
// it has seen the condition hold, and then calls Serve or Tx.GiveWay.
func (q *Queue) Owed() bool { return (*txn.Queue)(q).Owed() }

// Serve makes the direct calls that sleep in q, for as long as the condition holds. It must follow
// every commit that may have made the condition true.
func (q *Queue) Serve() { (*txn.Queue)(q).Serve() }

// A Condition is what a Queue's waiters wait for, such as "not empty".
type Condition = txn.Condition[Tx]

// Await returns if c holds in tx, which is running. Otherwise it retries, and waits its turn in q.
func (tx Tx) Await(q *Queue, c Condition) { txn.Await(tx, (*txn.Queue)(q), c) }

// GiveWay follows q.Owed. It lets q's leader go first if that is its right, and reports whether it
// did. What tx has seen of the condition is then out of date.
func (tx Tx) GiveWay(q *Queue) bool { return txn.Tx(tx).GiveWay((*txn.Queue)(q)) }

// ServeAfter has q.Serve called once tx, which is running, has committed.
func (tx Tx) ServeAfter(q *Queue) { txn.Tx(tx).ServeAfter((*txn.Queue)(q)) }

// A Call is a direct call that sleeps in a Queue. It can be used again once the call has ended.
type Call txn.Call

// Wait sleeps in q until somebody has made h, and reports true. If it reports false, c is still in
// line, and the caller must call Run. ctx may be nil.
func (c *Call) Wait(ctx context.Context, q *Queue, h HandOff) bool {
	return (*txn.Call)(c).Wait(ctx, (*txn.Queue)(q), h)
}

// Run is RunContext for a call that was not served. The transaction takes over its place in line.
//
//go:noinline
func (c *Call) Run(ctx context.Context, body func(Tx)) error {
	return (*txn.Call)(c).Run(ctx, txn.Action(body))
}

// Pause spins for about this many cycles, to let another goroutine get on with a node.
func Pause(cycles int) { park.Spin(cycles) }
