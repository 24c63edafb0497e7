package node

import (
	"github.com/go-tmds/stm/internal/protocol/cell"
	"github.com/go-tmds/stm/internal/protocol/txn"
)

// A Cursor opens the nodes of one elastic search, and keeps those where the search ends. It is good
// until its transaction next writes.
//
// The nodes that it opens are consistent with each other because the search validates each step.
// Only Keep makes them consistent with the rest of the transaction. So an operation must not hand
// anything to its caller before it has kept a witness.
type Cursor struct {
	Tx   Tx
	lens cell.Lens
}

// Cursor begins a search.
func (tx Tx) Cursor() Cursor {
	if tx.Direct() {
		return Cursor{}
	}
	return Cursor{tx, cell.Lens{Filter: txn.Tx(tx).Filter()}}
}

// Open returns a node as c sees it, waiting while it is locked.
func (c *Cursor) Open(n *Cell) Ref {
	w, ok := c.lens.Open(n)
	if !ok {
		w = txn.Tx(c.Tx).Open(n)
	}
	return Ref{Node: n, Witness: w}
}

// TryOpen is the usual case of Open, small enough to be inlined into a search's innermost loop.
// If it reports false, the caller calls Open.
func (c *Cursor) TryOpen(n *Cell) (Witness, bool) { return c.lens.Open(n) }

// Keep reports whether w is valid, and if so makes it a witness of the transaction.
func (c *Cursor) Keep(w Witness) bool {
	if c.Tx.Direct() {
		return w.Valid()
	}
	return c.keep(w, AnyKey)
}

func (c *Cursor) keep(w Witness, key WakeKey) bool {
	newest := c.lens.Newest
	c.lens.Newest = 0 // what has been opened so far is accounted for
	return txn.Tx(c.Tx).Keep(w, key, newest)
}

// KeepFor is Keep in a structure that has wake keys, for a search whose answer changes only with
// a write of this key.
func (c *Cursor) KeepFor(r Ref, key WakeKey) bool {
	if c.Tx.Direct() {
		return r.Valid()
	}
	if cell.IsCopy(r.Witness) {
		txn.Tx(c.Tx).KeepAgain(r.Node, key)
	}
	return c.keep(r.Witness, key)
}

// Seen sums up the nodes that a container's own search has passed, for Adopt. The zero Seen has none.
type Seen struct{ newest uint64 }

// With returns s with w's node too.
func (s Seen) With(w Witness) Seen { return Seen{max(s.newest, cell.Version(w))} }

// Adopts reports whether it is worth running a container's own search for tx.
func (tx Tx) Adopts() bool { return tx.Direct() || txn.Tx(tx).Adopts() }

// Refuses reports whether tx, which is running, has written c. It is for an own search that runs
// user code on what it finds, and so cannot wait for Adopt to refuse the result.
func (tx Tx) Refuses(c *Cell) bool { return txn.Tx(tx).Refuses(c) }

// Adopt follows Adopts, and a search that has gone from root to end and found both valid. seen has
// those two and all between. root is zero in a structure whose ends vouch for the way to them.
// Whoever changes the way to an end must write the root or that end.
//
// Adopt keeps root, and end for key, and notes slot for Recall unless that is negative. If it
// reports false, the search's result is not that of tx, and the caller searches with a Cursor.
func (tx Tx) Adopt(root, end Witness, seen Seen, key WakeKey, slot int) bool {
	return tx.Direct() || txn.Tx(tx).Adopt(root, end, seen.newest, key, slot)
}

// Recall returns what tx, which is running, last had Adopt note for root. The slot is negative if
// there is nothing, or if tx has written root or end since.
func (tx Tx) Recall(root *Cell) (end Witness, key WakeKey, slot int) { return txn.Tx(tx).Recall(root) }
